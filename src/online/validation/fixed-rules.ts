/** The names of the rules that are `fixed`, for a command that should not load every rule to print a finding. */
export const FIXED_RULES: ReadonlySet<string> = new Set([
  'canonical-form',
  'duplicate-entity-id',
  'empty-value',
  'entity-id-missing',
  'entity-id-white-space',
  'entity-limits',
  'key-limit',
  'key-unreadable',
  'logo-empty',
  'misplaced-element',
  'schema',
  'source-expired',
  'unsignable-content',
  'value-syntax',
  'xml',
  'xsi-type',
]);
