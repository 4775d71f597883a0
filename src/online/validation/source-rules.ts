import type { RuleDescription } from '../../core/rules/rule.js';

/** What `build` and `check` find themselves, about files, sources and configuration. */
export const SOURCE_RULES: readonly RuleDescription[] = [
  {
    name: 'xml',
    level: 'E',
    fixed: true,
    basis: 'XML 1.0',
    summary: 'A file parses as SAML metadata and keeps within the limits.',
  },
  {
    name: 'duplicate-entity-id',
    level: 'E',
    fixed: true,
    basis: 'SAML metadata 2.2.1',
    summary: 'An entityID occurs once within the registry.',
  },
  {
    name: 'duplicate-settled',
    level: 'W',
    basis: 'Federation practice',
    summary:
      'An entityID is in two sources, and the earlier one won. Reported on winner and loser.',
  },
  {
    name: 'entity-dropped',
    level: 'W',
    basis: 'Federation practice',
    summary:
      'An import with errors, or an entity left without a key that it needs, is not published.',
  },
  {
    name: 'entity-held',
    level: 'W',
    basis: 'Federation practice',
    summary:
      'With `onError: hold`, an entity of ours that has an error is published as it last was, or left out.',
  },
  {
    name: 'not-endorsed',
    level: 'W',
    basis: 'Federation practice',
    summary:
      'With `onError: hold` and an `endorsement`, a file differs from the endorsement, which is what is published.',
  },
  {
    name: 'takeover',
    level: 'E',
    basis: 'Federation practice',
    summary:
      'An import does not newly claim an entityID that was lately ours, or a scope that one of ours has.',
  },
  {
    name: 'compromised-key-added',
    level: 'E',
    basis: 'Federation practice',
    summary:
      'An import with evidence does not gain a compromised key whose removal the signer has yet to accept.',
  },
  {
    name: 'compromised-key-removed',
    level: 'W',
    basis: 'Metadata Interoperability Profile',
    summary: 'A key on the list of compromised keys was taken out of an entity.',
  },
  {
    name: 'source-expired',
    level: 'E',
    fixed: true,
    basis: 'SAML metadata 2.3.1',
    summary: 'The `validUntil` on the root of a file or feed has not passed.',
  },
  {
    name: 'source-expires-early',
    level: 'W',
    basis: 'SAML metadata 2.3.1',
    summary: 'An imported file or feed has at least two days left, or outlasts our aggregate.',
  },
  {
    name: 'waiver-expired',
    level: 'W',
    basis: 'Federation practice',
    summary: 'A waiver in the configuration has expired, and no longer applies.',
  },
];
