import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { REPAIRS } from '../../dist/core/repairs/repair.js';
import { CHECKS, RULES, TOPICS } from '../../dist/online/checks/catalogue.js';
import {
  CROSS_ENTITY_RULES,
  checkAcrossEntities,
} from '../../dist/online/validation/cross-entity.js';
import { FIXED_RULES } from '../../dist/online/validation/fixed-rules.js';
import { judge } from '../../dist/online/validation/severity.js';
import { REQUIREMENTS } from '../../scripts/profile-requirements.js';
import { ROOT } from '../support/scratch.js';
import { CHECK_CASES } from './check-cases.js';
import { examine, idp } from './examine.js';
import { REPAIR_CASES } from './repair-cases.js';

const namesOf = (rules) => rules.map(({ name }) => name).sort();

describe.each(Object.entries({ ...REPAIR_CASES, ...CHECK_CASES }))(
  '%s',
  (rule, { passes = idp(), fails, context }) => {
    test('passes', () => {
      const { rules } = examine(passes, context);
      expect(rules).not.toContain(rule);
      expect(rules).not.toContain('schema');
    });

    test.each([fails].flat().map((xml) => ({ xml })))('fails (%#)', ({ xml }) => {
      const finding = examine(xml, context).found.find((one) => one.rule === rule);
      expect(finding?.message).toMatch(/\.$/);
      expect(finding.message).not.toContain('undefined');
      expect(finding.line).toBeGreaterThan(0);
    });
  },
);

test.each(Object.entries(REPAIR_CASES))(
  '%s leaves a valid entity that needs no second repair',
  (rule, aCase) => {
    const { text, rules } = examine(aCase.fails, aCase.context);
    if (aCase.gone) expect(text).not.toMatch(aCase.gone);
    else expect(text).toContain(aCase.added);
    expect(rules).not.toContain('schema');
    const again = examine(
      text.replace(' ', ' xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" '),
      aCase.context,
    );
    expect(again.rules).not.toContain(rule);
    expect(again.text).toBe(text);
  },
);

const listed = (label, more) => ({
  entityID: `urn:example:${label}`,
  line: 1,
  registrar: `urn:example:registrar:${label}`,
  roles: ['idp'],
  keys: [],
  scopes: [],
  ...more,
});

const TOGETHER_CASES = {
  // No two strings of text with one SHA-1 are published; UTF-8 writes these lone surrogates alike.
  'entity-id-sha1': {
    first: { entityID: 'urn:\ud800' },
    passes: {},
    fails: { entityID: 'urn:\ud801' },
  },
  'key-shared': {
    first: { keys: ['k'] },
    passes: { keys: ['k'], registrar: 'urn:example:registrar:a' },
    fails: { keys: ['k', 'k'] },
  },
  'scope-shared': {
    first: { scopes: ['example.org'] },
    passes: { scopes: ['example.org'], registrar: 'urn:example:registrar:a' },
    fails: { scopes: ['Example.org'] },
  },
  'display-name-shared': {
    first: { name: 'A College' },
    passes: { name: 'A College', roles: ['sp'] },
    fails: { name: 'a  college' },
  },
};

test.each(Object.entries(TOGETHER_CASES))(
  '%s is reported once on each of the two',
  (rule, aCase) => {
    const clashing = [listed('a', aCase.first), listed('b', aCase.fails)];
    expect(checkAcrossEntities(clashing)).toMatchObject(
      clashing.map((entity) => ({ rule, entity })),
    );
    expect(checkAcrossEntities([clashing[0], listed('b', aCase.passes)])).toEqual([]);
  },
);

describe.each([
  ['references', 1000],
  ['dictionary', 50_500],
])('aggregate-limits on %s', (measure, unit) => {
  const taking = (label, units, registrar, imported = true) =>
    listed(label, { registrar, share: { imported, [measure]: units * unit } });
  const refused = (entities) => checkAcrossEntities(entities).map(({ entity }) => entity.entityID);

  test('99 units fit, and one more does not', () => {
    expect(refused([taking('a', 98, 'x'), taking('b', 1, 'y')])).toEqual([]);
    expect(refused([taking('a', 99, 'x'), taking('b', 1, 'y')])).toEqual(['urn:example:a']);
  });

  test("many light entities push out neither ours nor another registrar's", () => {
    const crowd = Array.from({ length: 100 }, (_, n) => taking(`crowd${n}`, 1, 'x'));
    const lost = refused([...crowd, taking('other', 5, 'y'), taking('ours', 60, 'us', false)]);
    expect(lost).toHaveLength(66);
    expect(lost.join()).not.toMatch(/other|ours/);
  });
});

test('every rule has a case', () => {
  expect(Object.keys(REPAIR_CASES).sort()).toEqual(namesOf(REPAIRS));
  expect(Object.keys(CHECK_CASES).sort()).toEqual(namesOf(CHECKS));
  expect(['aggregate-limits', ...Object.keys(TOGETHER_CASES)].sort()).toEqual(
    namesOf(CROSS_ENTITY_RULES),
  );
});

test('the short list of fixed rules is that of the catalogue', () => {
  expect([...FIXED_RULES].sort()).toEqual(
    namesOf([...RULES.values()].filter(({ fixed }) => fixed)),
  );
});

test("each rule that an authority's requirement is mapped to is an error under that profile, or a repair", () => {
  for (const [profile, requirements] of Object.entries(REQUIREMENTS)) {
    for (const rule of requirements.flatMap(({ rules = [] }) => rules)) {
      expect(RULES.has(rule), rule).toBe(true);
      if (REPAIRS.some(({ name }) => name === rule)) continue;
      expect(judge({ rule, message: '' }, null, { profile, now: new Date() }).severity, rule).toBe(
        'error',
      );
    }
  }
});

test('no two rules share a name', () => {
  expect([...RULES.keys()].sort()).toEqual(namesOf(Object.values(TOPICS).flat()));
});

test('docs/rules.md is current', () => {
  const page = execFileSync(
    process.execPath,
    [join(ROOT, 'scripts/rule-reference.js'), '--print'],
    {
      encoding: 'utf8',
    },
  );
  expect(readFileSync(join(ROOT, 'docs/rules.md'), 'utf8')).toBe(page);
});
