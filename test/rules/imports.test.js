import { describe, expect, test } from 'vitest';
import { importing, THEM } from '../evidence/upstream.js';
import { anyKey, entityAttribute, keyDescriptor } from '../support/entities.js';
import {
  acs,
  contact,
  endpoint,
  idp,
  judged,
  localised,
  logo,
  organisation,
  registration,
  SAML2,
  scope,
  sp,
  sso,
  typedValue,
} from './examine.js';
import { consumersRefusing } from './released.js';

const ID = 'https://example.org/entity';
const imported = (xml, more) => judged(xml, { kind: 'import', ...more });
const link = (url) => localised('mdui:InformationURL', url);
const NAME = localised('mdui:DisplayName', 'Kept');
const EMAIL = '<md:EmailAddress>mailto:kept@example.org</md:EmailAddress>';
const service = (names) =>
  `${acs()}<md:AttributeConsumingService index="1">${names}<md:RequestedAttribute Name="a"/></md:AttributeConsumingService>`;
const authority = (inner = '', services = endpoint('md:AttributeService', 'SOAP')) =>
  `<md:AttributeAuthorityDescriptor protocolSupportEnumeration="${SAML2}">${inner}${keyDescriptor(anyKey())}${services}</md:AttributeAuthorityDescriptor>`;

// biome-ignore format: a case to a line
const SALVAGED = [
  ['a blank organisation URL', idp({ after: organisation({ url: '\n' }) + contact(EMAIL) }), 'Organization', 'kept@'],
  ['an unsafe organisation URL', idp({ after: organisation({ url: 'javascript:a' }) }), 'javascript', 'SingleSignOn'],
  ['a second name in a language', idp({ after: organisation({ first: localised('md:OrganizationName', 'Kept', 'EN'), name: 'Second' }) }), 'Second', 'Kept'],
  ['a second organisation', idp({ after: organisation({ name: 'Kept' }) + organisation({ name: 'Second' }) }), 'Second', 'Kept'],
  ['a contact before the organisation', idp({ after: contact(EMAIL) + organisation() }), /ContactPerson.*<md:Organization>/, 'kept@'],
  ['a contact out of order', idp({ after: contact(`${EMAIL}<md:SurName>A</md:SurName>`) }), /EmailAddress.*SurName/, 'SurName'],
  ['an unknown kind of contact', idp({ after: contact('', 'security') + contact(EMAIL) }), 'security', 'kept@'],
  ['a metadata element in UIInfo', idp({ ui: NAME + localised('md:Description', 'A') }), 'Description', 'Kept'],
  ['a misspelt mdui element', idp({ ui: NAME + localised('mdui:Descripton', 'A') }), 'Descripton', 'Kept'],
  ['a text with no language', idp({ ui: `${NAME}<mdui:Keywords>a</mdui:Keywords>` }), 'Keywords', 'Kept'],
  ['a bad language', idp({ ui: NAME + localised('mdui:Keywords', 'a', 'en_GB') }), 'Keywords', 'Kept'],
  ['a logo of no size', idp({ ui: NAME + logo('https://example.org/a.png', 0) }), 'Logo', 'Kept'],
  ['a link with an empty port', idp({ ui: NAME + link('https://example.org:/') }), 'InformationURL', 'Kept'],
  ['a bad policy and instant', idp({ top: registration('urn:kept', 'registrationInstant="May"', '<mdrpi:RegistrationPolicy>a</mdrpi:RegistrationPolicy>') }), /Policy|Instant/, 'urn:kept'],
  ['a second service name', sp({ services: service(localised('md:ServiceName', 'Kept') + localised('md:ServiceName', 'Second')) }), 'Second', 'Kept'],
  ['a bad logout address', idp({ services: endpoint('md:SingleLogoutService', 'SOAP', { location: '/slo' }) + sso() }), 'Logout', 'SingleSignOn'],
  ['one bad consumer of two', sp({ services: acs() + acs('PAOS', 'x') }), 'PAOS', 'HTTP-POST'],
  ['an authority with no service', idp({ after: authority('', '') }), 'AttributeAuthority', 'SingleSignOn'],
  ['a policy decision point', idp({ after: `<md:PDPDescriptor protocolSupportEnumeration="${SAML2}">${endpoint('md:AuthzService', 'SOAP')}</md:PDPDescriptor>` }), 'PDP', 'SingleSignOn'],
  ['an unknown value type', idp({ top: typedValue('xsi:type="xs:anyType"', 'Kept') }), 'anyType', 'Kept'],
  ...[scope('a@example.net'), scope(''), scope('ac.uk'), scope('.*', true), scope('example.net', 't'), scope('+\\.example\\.net$', true)].map((bad) =>
    [`the scope ${bad}`, idp({ ext: bad + scope('example.org') }), /Scope .*Scope /, '>example.org<']),
  ["an authority's only scope", idp({ ext: scope('example.org'), after: authority(`<md:Extensions>${scope('lan')}</md:Extensions>`) }), 'AttributeAuthority', '>example.org<'],
];

test.each(SALVAGED)('an import is published without %s, with a warning', (_, xml, gone, kept) => {
  const { text, errors, warnings } = imported(xml);
  expect(errors).toEqual([]);
  expect(warnings.join()).toMatch(/faulty-part-removed|scope-removed/);
  expect(text).not.toMatch(gone);
  expect(text).toContain(kept);
  expect(judged(xml).warnings.join()).not.toMatch(/faulty-part-removed|scope-removed/);
});

test('the real consumers load all of those', async () => {
  const texts = SALVAGED.map(([, xml], index) => imported(xml).text.replace(ID, `${ID}${index}`));
  expect(await consumersRefusing(texts)).toEqual([]);
});

test('the signer finds all of those vouched for by the feed that they came in', async () => {
  const registered = `<md:Extensions>${registration(THEM)}</md:Extensions>`;
  const entities = SALVAGED.map(([, xml], index) => xml.replace(ID, `${ID}${index}`));
  const it = await importing([registered, ...entities]);
  expect(it.requested().filter((entityID) => entityID.startsWith(ID))).toHaveLength(
    SALVAGED.length,
  );
});

test.each([
  ['no good scope', idp({ top: scope('lan'), ext: scope('ac.uk') }), 'scope-domain'],
  [
    'a good scope only on its authority',
    idp({
      ext: scope('lan'),
      after: authority(`<md:Extensions>${scope('example.org')}</md:Extensions>`),
    }),
    'scope-domain',
  ],
  ['no good consumer', sp({ services: acs('HTTP-POST', 'x') }), 'schema'],
  [
    'a service with no name',
    sp({ services: service(localised('md:ServiceName', '')) }),
    'empty-value',
  ],
  ['an entity inside it', idp({ ui: '<md:EntityDescriptor/>' }), 'unsignable-content'],
  [
    'an element that splits an attribute value',
    idp({ top: entityAttribute('urn:a', 'a<mdui:Logo/>b') }),
    'unsignable-content',
  ],
])('an import with %s is not made safe', (_, xml, rule) => {
  expect(imported(xml).errors).toContain(rule);
});

describe('a scope that is a public suffix', () => {
  const xml = idp({ ext: scope('Gov.it') + scope('example.org') });
  const waiver = { rule: 'scope-domain', entityID: ID, reason: 'real', expires: '2999-01-01' };

  test.each([
    { publicSuffixScopes: ['GOV.IT'] },
    { waivers: [waiver] },
    { rules: { 'scope-domain': 'warning' } },
    { source: { rules: { 'scope-domain': { level: 'error', from: '2999-01-01' } } } },
  ])('stays with %j', (configuration) => {
    expect(imported(xml, configuration)).toMatchObject({
      errors: [],
      text: expect.stringContaining('Gov.it'),
    });
  });

  test.each([
    { publicSuffixScopes: ['it', 'mil.no'] },
    { waivers: [{ ...waiver, entityID: 'urn:other' }] },
  ])('goes with %j', (configuration) => {
    expect(imported(xml, configuration).text).not.toContain('Gov.it');
  });

  test('is an error again when its waiver has expired', () => {
    expect(imported(xml, { waivers: [{ ...waiver, expires: '2001-01-01' }] }).errors).toEqual([
      'scope-domain',
    ]);
  });

  test('may be listed for an entity of ours', () => {
    expect(judged(xml).errors).toEqual(['scope-domain']);
    expect(judged(xml, { publicSuffixScopes: ['gov.it'] }).errors).toEqual([]);
  });
});

test('no link costs an import its place, and none is left out that the checks accept', () => {
  const pieces = [
    'https:',
    '//',
    'example.org',
    ':',
    '80',
    '/',
    '?',
    '#',
    '@',
    '%',
    '2F',
    '[',
    ']',
    '::1',
    ' ',
    'é',
    '|',
    'a',
  ];
  let seed = 14;
  const pick = (count) => {
    seed = (seed * 48271) % 2147483647;
    return seed % count;
  };
  for (let round = 0; round < 400; round++) {
    const url =
      (pick(3) ? 'https://example.org' : '') +
      Array.from({ length: 1 + pick(5) }, () => pieces[pick(pieces.length)]).join('');
    const xml = idp({ ui: link(url) });
    const { errors, warnings } = imported(xml);
    expect(errors, url).toEqual([]);
    expect(warnings.includes('faulty-part-removed'), url).toBe(judged(xml).errors.length > 0);
  }
});
