import { expect, test } from 'vitest';
import { judge } from '../../dist/online/validation/severity.js';
import { federation } from '../support/federation.js';

const PROFILES = ['default', 'strict', 'edugain', 'saml2int'];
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
  const found = PROFILES.map((profile) => verdict(rule, { profile }).severity);
  expect(found.join(' ')).toBe(severities);
});

test.each([
  ['blank-name', 'warning error error warning'],
  ['index-repeated', 'warning error error warning'],
  ['idp-binding-repeated', 'warning error warning warning'],
  ['edugain-binding', 'off off error off'],
  ['edugain-description', 'off off warning off'],
  ['saml2int-contact', 'off off off error'],
  ['security-contact-required', 'off off off off'],
  ['privacy-statement-required', 'off off off off'],
  ['extension-removed', 'warning warning warning warning'],
])('%s under each profile', (rule, severities) => {
  const found = PROFILES.map((profile) => verdict(rule, { profile })?.severity ?? 'off');
  expect(found.join(' ')).toBe(severities);
});

test('advice on an import is given only if a profile or an override asks for it', () => {
  const kind = 'import';
  expect(verdict('logo-missing', { kind })).toBeUndefined();
  expect(verdict('logo-missing', { kind, profile: 'saml2int' }).severity).toBe('error');
  expect(verdict('logo-missing', { kind, rules: { 'logo-missing': 'warning' } }).severity).toBe(
    'warning',
  );
  expect(verdict('scope-shared', { kind }).severity).toBe('warning');
});

test('a rule with a date warns until then, and says so', () => {
  const dated = (from) =>
    verdict('security-contact-required', {
      rules: { 'security-contact-required': { level: 'error', from } },
    });
  expect(dated('2030-01-02')).toEqual({
    severity: 'warning',
    message: 'Wrong. (An error from 2030-01-02T00:00:00Z.)',
  });
  expect(dated('2030-01-01').severity).toBe('error');
  expect(dated(undefined).severity).toBe('error');
});

test.each([
  [{ schema: { level: 'error', from: '2031-01-01' } }, /cannot be lowered/],
  [{ 'key-limit': { level: 'warning' } }, /cannot be lowered/],
  [{ 'key-size': { level: 'error', from: '2031-02-30' } }, /no date in the calendar/],
])('a configuration with %j is refused', async (rules, message) => {
  const it = await federation({ configuration: { rules } });
  await expect(it.build()).rejects.toThrow(message);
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
