import { expect, test } from 'vitest';
import { judge } from '../../dist/rules/severity.js';

const ID = 'urn:example:a';
const now = new Date('2030-01-01T00:00:00Z');
const verdict = (rule, policy) =>
  judge({ rule, line: 1, message: 'Wrong.' }, ID, { profile: 'default', now, ...policy });
const waiver = (more) => ({
  rule: 'key-size',
  entityID: ID,
  reason: 'new key ordered',
  expires: '2030-01-02',
  ...more,
});

test.each([
  ['key-size', 'error error error error'],
  ['ip-hint', 'warning error warning warning'],
  ['entity-id-scheme', 'warning error error warning'],
  ['logo-missing', 'warning warning warning error'],
  ['certificate-expiry', 'warning warning warning warning'],
  ['mailto-added', 'repair repair repair repair'],
])('%s under default, strict, edugain and saml2int', (rule, severities) => {
  const found = ['default', 'strict', 'edugain', 'saml2int'].map(
    (profile) => verdict(rule, { profile }).severity,
  );
  expect(found.join(' ')).toBe(severities);
});

test('an override wins over the profile', () => {
  expect(verdict('ip-hint', { profile: 'strict', rules: { 'ip-hint': 'warning' } }).severity).toBe(
    'warning',
  );
  expect(verdict('mailto-added', { rules: { 'mailto-added': 'error' } }).severity).toBe('error');
  expect(verdict('key-size', { rules: { 'key-size': 'off' } })).toBeUndefined();
});

test('a waiver gives its reason and expiry', () => {
  expect(verdict('key-size', { waivers: [waiver({ expires: '2020-01-01' }), waiver()] })).toEqual({
    severity: 'warning',
    message: 'Wrong. (Waived until 2030-01-02T00:00:00Z: new key ordered)',
  });
});

test.each([
  { expires: '2030-01-01' },
  { expires: 'soon' },
  { entityID: 'urn:example:b' },
  { rule: 'key-type' },
])('a waiver with %o does not apply', (more) =>
  expect(verdict('key-size', { waivers: [waiver(more)] }).severity).toBe('error'),
);

test('nothing lowers a fixed rule', () => {
  expect(
    verdict('schema', { rules: { schema: 'off' }, waivers: [waiver({ rule: 'schema' })] }).severity,
  ).toBe('error');
});

test("an operator's rule has its own level, and an unknown one is an error", () => {
  expect(
    verdict('own', { catalogue: new Map([['own', { name: 'own', level: 'W' }]]) }).severity,
  ).toBe('warning');
  expect(verdict('constructor', { rules: {} }).severity).toBe('error');
});
