import type { EntityView } from '../rules/view.js';

/** The rules that an operator may lower or waive, and whose faults would otherwise be taken out of an import. */
export const TOLERABLE_RULES = [
  'endpoint-url',
  'language-repeated',
  'pdp-role',
  'scope-domain',
  'scope-malformed',
  'scope-regexp',
  'url-scheme',
] as const;

export type TolerableRule = (typeof TOLERABLE_RULES)[number];

/** One rule's faults are left in place: in one entity, or without `entityID` in all. */
export interface Tolerance {
  readonly rule: TolerableRule;
  readonly entityID?: string;
}

export function toleratedIn(
  { root }: EntityView,
  tolerances: readonly Tolerance[] = [],
): ReadonlySet<string> {
  const own = root.attribute('entityID');
  return new Set(
    tolerances
      .filter(({ entityID }) => entityID === undefined || entityID === own)
      .map(({ rule }) => rule),
  );
}
