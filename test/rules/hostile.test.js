import { describe, expect, test } from 'vitest';
import { entityAttribute, group, keyDescriptor } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { examine, idp, logo, registration } from './examine.js';

describe('the deny list', () => {
  const TAG = 'urn:example:tag';
  const context = {
    kind: 'import',
    denyAttributes: [{ name: TAG, value: 'trusted' }, { name: 'urn:example:any' }],
  };
  const tag = entityAttribute(TAG, 'trusted');
  const asserted = tag.replace(
    /<saml:Attribute .*<\/saml:Attribute>/,
    '<saml:Assertion>$&</saml:Assertion>',
  );

  test.each([
    ['on a role', idp({ ext: tag })],
    ['in an assertion', idp({ top: asserted })],
    ['from a group', group([`<md:Extensions>${tag}</md:Extensions>`, idp()])],
    ['by name alone', idp({ top: entityAttribute('urn:example:any', 'trusted') })],
    ['padded', idp({ top: entityAttribute(` ${TAG} `, ' trusted\n') })],
    ...[
      '<!-- -->',
      '&#13;',
      '<x:a>b</x:a>',
      '<saml:Assertion>b</saml:Assertion>',
      '<mdui:UIInfo> </mdui:UIInfo>',
    ].map((cut) => [`cut by ${cut}`, idp({ top: entityAttribute(TAG, `trus${cut}ted`) })]),
    ['in a child', idp({ top: entityAttribute(TAG, 'trus<saml:NameID>ted</saml:NameID>') })],
  ])('catches an attribute %s', (_, xml) => {
    const { text, rules } = examine(xml, context);
    expect(text).not.toContain('trus');
    expect(rules).toContain('denied-attribute-removed');
  });

  test('keeps other values, and leaves our own entities alone', () => {
    const two = idp({
      top: entityAttribute(TAG, 'trusted</saml:AttributeValue><saml:AttributeValue>kept'),
    });
    expect(examine(two, context).text).toMatch(
      /uri"><saml:AttributeValue>kept<\/saml:AttributeValue><\/saml:Attribute>/,
    );
    expect(examine(two, { ...context, kind: 'registry' }).text).toContain('trusted');
  });
});

test.each([
  ['^example\\.org$', true],
  ['.*\\.example\\.org$', true],
  ['^(.+\\.)?example\\.org$', true],
  ['^(a|b)\\.example\\.ac\\.uk$', true],
  ['^(a+)+[^.]\\.example\\.org$', true],
  ['.*example\\.org$', false],
  ['.*\\.example.org$', false],
  ['.*|\\.example\\.org$', false],
  ['[(].*|[)]\\.example\\.org$', false],
  ['^(.*|a\\.)example\\.org$', false],
  ['^(a)(.*\\.)?example\\.org$', false],
  ['(?x).*#\\.example\\.org$', false],
  ['.*\\\\.example\\.org$', false],
  ['.*\\.example\\.org\\$', false],
])('the scope %s is confined to one domain: %s', (expression, confined) => {
  const { rules } = examine(idp({ ext: `<shibmd:Scope regexp="1">${expression}</shibmd:Scope>` }));
  expect(!rules.includes('scope-regexp')).toBe(confined);
});

test.each([
  ['a role', idp({ onRole: 'validUntil="2030-01-01T12:00:00"' }), true],
  ['an offset', idp({ on: 'validUntil="2030-01-01T13:00:00.5+02:00"' }), true],
  ['a later offset', idp({ on: 'validUntil="2030-01-01T11:00:00-02:00"' }), false],
  ['a nested group', group([group([idp()], 'validUntil="2029-01-01T00:00:00Z"')]), true],
  ['no time', idp({ on: 'validUntil="2031-02-30T00:00:00Z"' }), true],
])('validUntil with %s', (_, xml, expired) => {
  expect(
    examine(xml, { now: new Date('2030-01-01T12:00:00Z') }).rules.includes('entity-expired'),
  ).toBe(expired);
});

test("an entity's own registrar wins over its group's", () => {
  const xml = group([
    `<md:Extensions>${registration('urn:group')}</md:Extensions>`,
    idp({ top: registration('urn:own') }),
  ]);
  expect(examine(xml).text.match(/registrationAuthority="[^"]*"/g)).toEqual([
    'registrationAuthority="urn:own"',
  ]);
});

test('a configured namespace is published whole', () => {
  const { text, errors } = examine(idp({ ext: '<x:A x:b="c"><d/></x:A>' }), {
    extensions: ['urn:example:x'],
  });
  expect(text).toContain('<ns1:A xmlns:ns1="urn:example:x" ns1:b="c"><d></d></ns1:A>');
  expect(errors).toEqual([]);
});

test('an ID that an edit adds is an error', () => {
  const edit = (entity) => entity.attributes.push({ prefix: '', uri: '', local: 'ID', value: 'a' });
  expect(examine(idp(), { edit }).errors).toMatchObject([{ rule: 'unsignable-content' }]);
});

test('a sound RSA key does not excuse a damaged certificate', () => {
  const der = Buffer.from(softwareKey({ algorithm: 'rsa:2048' }).base64, 'base64');
  const errors = () =>
    examine(idp({ keys: keyDescriptor({ base64: der.toString('base64') }) })).errors;
  expect(errors()).toEqual([]);
  const serialNumberTag = 13;
  der[serialNumberTag] = 0x04;
  expect(errors()).toMatchObject([{ rule: 'key-unreadable' }]);
});

test('findings are few and short, and a repair still finishes', () => {
  const long = 'a'.repeat(5000);
  const { found, text } = examine(
    idp({ ui: (logo(`http://${long}`) + logo(`ftp://${long}`)).repeat(100) }),
  );
  for (const name of ['logo-removed', 'url-scheme'])
    expect(found.filter(({ rule }) => rule === name)).toHaveLength(21);
  expect(Math.max(...found.map(({ message }) => message.length))).toBeLessThan(300);
  expect(text).not.toContain('http://a');
});
