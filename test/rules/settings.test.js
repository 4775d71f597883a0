import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { REPAIRS } from '../../dist/core/repairs/repair.js';
import { TOLERABLE_RULES } from '../../dist/core/repairs/tolerance.js';
import { stillHolds } from '../../dist/core/rules/clock.js';
import { RULES } from '../../dist/online/checks/catalogue.js';
import { importing, REGISTRAR } from '../build/imports.js';
import { anyKey, entityAttribute, keyDescriptor } from '../support/entities.js';
import {
  acs,
  BINDINGS,
  contact,
  examine,
  idp,
  judged,
  keyInfo,
  localised,
  logo,
  registration,
  scope,
  sp,
  sso,
  US,
  x509,
} from './examine.js';
import { ofBits, rsaValue } from './key-values.js';
import { REPAIR_CASES } from './repair-cases.js';

const OTHER = 'https://other.example.org';

test.each(REPAIRS.map(({ name, optional }) => [name, optional === true]))(
  'off keeps %s from being made: %s',
  (name, optional) => {
    const { fails, context } = REPAIR_CASES[name];
    const [on, off] = [examine(fails, context), examine(fails, { ...context, off: [name] })];
    expect(off.rules.includes(name)).toBe(!optional);
    expect(off.text !== on.text).toBe(optional);
  },
);

test('KeyName stays when its repair is off, and what consumers refuse still goes', () => {
  const xml = idp({
    keys: keyInfo(`<ds:KeyName>one</ds:KeyName><ds:MgmtData>a</ds:MgmtData>${x509(anyKey())}`),
  });
  const { text, errors } = judged(xml, { rules: { 'key-hint-removed': 'off' } });
  expect(text).toContain('<ds:KeyName>one</ds:KeyName><ds:X509Data>');
  expect(errors).toEqual([]);
});

test('the limit on logos is a setting', () => {
  const xml = idp({ ui: logo('data:image/png;base64,'.padEnd(60_002, 'A')) });
  expect(judged(xml).warnings).toContain('logo-removed');
  expect(judged(xml, { maxLogoLength: 70_000 }).text).toContain('Logo');
});

test('settings that have their defaults are absent, and the schema knows the others', () => {
  const quiet = {
    maxLogoLength: 50_000,
    registration: { add: true },
    rules: { 'comment-removed': 'off' },
  };
  expect(judged(idp(), quiet).settings).toEqual({ kind: 'registry', publisher: US });
  const { properties } = JSON.parse(
    readFileSync(new URL('../../schemas/repairs.schema.json', import.meta.url)),
  );
  const all = {
    maxLogoLength: 1,
    extensions: ['urn:a'],
    publicSuffixScopes: ['mil.no'],
    registration: { policy: { en: US } },
    rules: { 'mailto-added': 'off', 'url-scheme': 'warning' },
    source: { denyAttributes: [] },
  };
  const stated = {
    ...judged(idp(), all).settings,
    ...judged(idp(), { ...all, kind: 'import' }).settings,
  };
  expect(Object.keys(stated).sort()).toEqual(Object.keys(properties).sort());
  expect(properties.tolerated.items.properties.rule.enum).toEqual(TOLERABLE_RULES);
});

test('a repair takes nothing from the context', () => {
  const { text } = examine(idp(), { kind: 'registry', publisher: US, settings: {} });
  expect(text).not.toContain('RegistrationInfo');
});

test('the registration that is added has the policy in each language', () => {
  const { text, errors } = judged(idp(), {
    registration: { policy: { fr: `${US}/fr`, en: `${US}/en` } },
  });
  expect(text).toContain(
    localised('mdrpi:RegistrationPolicy', `${US}/en`) +
      localised('mdrpi:RegistrationPolicy', `${US}/fr`, 'fr'),
  );
  expect(errors).toEqual([]);
});

test.each(['', registration(OTHER)])(
  'a registry with add: false collects an entity with %j, but does not export it',
  (top) => {
    const collecting = { registration: { add: false } };
    const { text, errors } = judged(sp({ top }), collecting);
    expect(text).not.toContain(US);
    expect(errors).toEqual([]);
    expect(judged(sp({ top }), { ...collecting, profile: 'edugain' }).errors).toContain(
      'edugain-registrar',
    );
  },
);

test("an import may be held to eduGAIN's rules without being ours to export", () => {
  const xml = sp({ top: registration(OTHER), services: acs() + acs('HTTP-Redirect', 2) });
  const held = judged(xml, { kind: 'import', source: { profile: 'edugain' } }).errors;
  expect(held).toContain('edugain-binding');
  expect(held).not.toContain('edugain-registrar');
  expect(judged(xml, { kind: 'import', profile: 'edugain' }).errors).toContain('edugain-registrar');
});

test('whoever imports their own feed is told of kind: registry', () => {
  const { messages } = judged(sp({ top: registration(US) }), { kind: 'import' });
  expect(messages('registrar-is-us')).toEqual([expect.stringContaining('kind: registry')]);
});

test.each([
  ['mailto:mailto:a@example.org', 'mailto:a@example.org', false],
  ['MAILTO: a@example.org', 'mailto:a@example.org', false],
  ['mailto:"Desk, IT" &lt;a@example.org>', 'mailto:a@example.org', false],
  ['a@example.org b@example.org', 'a@example.org b@example.org', true],
  ['write to a@example.org', 'write to a@example.org', true],
  ['https://example.org/help', 'https://example.org/help', true],
])('the address %s is published as %s', (written, published, warned) => {
  const { text, warnings } = judged(
    idp({ after: contact(`<md:EmailAddress>${written}</md:EmailAddress>`) }),
  );
  expect(text).toContain(`>${published}<`);
  expect(warnings.includes('mailto-malformed')).toBe(warned);
});

test('holder-of-key endpoints repeat a binding only if their real ones are the same', () => {
  const held = (binding) =>
    sso('urn:oasis:names:tc:SAML:2.0:profiles:holder-of-key:SSO:browser', {
      more: `hoksso:ProtocolBinding="${BINDINGS}:${binding}"`,
    });
  const warnings = (second) => judged(idp({ services: held('HTTP-POST') + held(second) })).warnings;
  expect(warnings('HTTP-Redirect')).not.toContain('idp-binding-repeated');
  expect(warnings('HTTP-POST')).toContain('idp-binding-repeated');
});

test.each([
  ['en', 'en', 'true', undefined],
  ['en-US', 'en', 'true', 'mdui:DisplayName with xml:lang="en"'],
  ['en', 'de', '1', 'each mdui text'],
  ['en', 'en', 'false', 'isRequired="true"'],
])(
  'the Code of Conduct with names in %s, keywords in %s and isRequired=%s',
  (names, keywords, required, need) => {
    const ui = ['DisplayName', 'Description', 'PrivacyStatementURL'].map((name) =>
      localised(`mdui:${name}`, US, names),
    );
    const xml = sp({
      top: entityAttribute(
        'http://macedir.org/entity-category',
        'https://refeds.org/category/code-of-conduct/v2',
      ),
      ui: ui.join('') + localised('mdui:Keywords', 'a', keywords),
      services: `${acs()}<md:AttributeConsumingService index="1">${localised('md:ServiceName', 'A')}<md:RequestedAttribute Name="a" isRequired="${required}"/></md:AttributeConsumingService>`,
    });
    expect(judged(xml).messages('category-code-of-conduct-2')).toEqual(
      need ? [expect.stringContaining(need)] : [],
    );
  },
);

test('on one line, a finding names its role and key', () => {
  const short = keyInfo(rsaValue(ofBits(1024)));
  const xml = sp({ keys: short + short, services: acs('SOAP') }).replaceAll('\n', '');
  const { messages } = judged(xml);
  expect(messages('key-size').map((message) => message.split(': ')[0])).toEqual(
    [1, 2].map((n) => `In md:KeyDescriptor ${n} of md:SPSSODescriptor`),
  );
  expect(messages('binding-unsuited')[0]).toMatch(
    /^In md:SPSSODescriptor: .*suits it: \S+HTTP-POST,/,
  );
});

test('an entity of ours builds with 1,000 keys, and not with more', () => {
  const keys = Array.from({ length: 1001 }, (_, n) =>
    keyInfo(rsaValue(ofBits(2048) + 2n * BigInt(n))),
  );
  expect(judged(idp({ keys: keys.slice(1).join('') })).errors).toEqual([]);
  expect(judged(idp({ keys: keys.join('') })).errors).toEqual(['key-limit']);
});

test.each([
  ['a byte appended', (der) => Buffer.concat([der, Buffer.alloc(1)])],
  ['a padded length', (der) => Buffer.concat([Buffer.from([0x30, 0x83, 0]), der.subarray(2)])],
])('nothing lets through a certificate with %s', (_, spoil) => {
  const base64 = spoil(Buffer.from(anyKey().base64, 'base64')).toString('base64');
  const { errors } = judged(idp({ keys: keyDescriptor({ base64 }) }), {
    kind: 'import',
    rules: { 'key-unreadable': 'off' },
  });
  expect(errors).toContain('key-unreadable');
});

test('no override lets through an import with a boolean that consumers read differently', () => {
  const rules = Object.fromEntries([...RULES.keys()].map((name) => [name, 'off']));
  for (const xml of [
    idp({ ext: scope('example.org', 't') }),
    sp({ onRole: 'AuthnRequestsSigned="yes"' }),
  ])
    expect(judged(xml, { kind: 'import', rules }).errors).toContain('schema');
});

test('observations hold until a rule would say something else', () => {
  const bounds = {};
  const at = (date) => ({ now: new Date(date), validUntil: new Date('2030-01-20') });
  examine(idp({ on: 'validUntil="2030-03-03T00:00:00Z"', keys: keyInfo(rsaValue(ofBits(2048))) }), {
    ...at('2030-01-01'),
    bounds,
  });
  expect(bounds.holdsUntil).toBe(Date.parse('2030-02-01'));
  expect([stillHolds(bounds, at('2030-01-31')), stillHolds(bounds, at('2030-02-01'))]).toEqual([
    true,
    false,
  ]);
});

test('a build lists a few losses, counts many, and offers waivers only where they would help', async () => {
  const weak = (bits) => keyInfo(rsaValue(ofBits(bits)));
  const theirs = (id, parts) => idp({ id, top: registration(REGISTRAR), ...parts });
  const withLogos = Array.from({ length: 11 }, (_, n) => [
    `${n}.xml`,
    theirs(`urn:example:${n}`, { ui: logo('http://example.org/logo.png') }),
  ]);
  const it = await importing({
    ...Object.fromEntries(withLogos),
    'scope.xml': theirs('urn:example:a', { ext: scope('example.org') + scope('ac.uk') }),
    'weak.xml': theirs('urn:example:import', { keys: weak(1024) }),
  });
  it.register({
    'ours.xml': idp({ id: 'urn:example:ours', keys: weak(1024) + weak(1536), onRole: 'a="b"' }),
  });
  const { stdout, stderr } = await it.cli(['build', '--out', 'request', '--now', '2030-01-01']);
  const lines = stdout.trimEnd().split('\n');
  expect(stdout.match(/(?<=error )[\w-]+(?=:)/g).sort(), stderr).toEqual([
    'key-size',
    'key-size',
    'key-size',
    'schema',
  ]);
  expect(stdout).toMatch(/^ {2}imports\/scope.xml:\d+: warning scope-removed: /m);
  expect(lines.filter((line) => line.includes('logo-removed'))).toEqual([
    expect.stringMatching(/11 in 11 entities$/),
  ]);
  expect(lines.slice(lines.indexOf('waivers:') + 1)).toEqual([
    '  - { rule: key-size, entityID: "urn:example:ours", reason: Awaiting the registrant, expires: 2030-01-31 }',
  ]);
});
