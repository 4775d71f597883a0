import { describe, expect, test } from 'vitest';
import { importing, THEM } from '../evidence/upstream.js';
import { anyKey, entityAttribute, keyDescriptor } from '../support/entities.js';
import { acs, idp, judged, localised, registration, scope, sp } from './examine.js';
import { authority, ID, imported, link, SALVAGED, service } from './salvage-cases.js';

test.each(SALVAGED)('an import is published without %s, with a warning', (_, xml, gone, kept) => {
  const { text, errors, warnings } = imported(xml);
  expect(errors).toEqual([]);
  expect(warnings.join()).toMatch(/faulty-part-removed|scope-removed/);
  expect(text).not.toMatch(gone);
  expect(text).toContain(kept);
  expect(judged(xml).warnings.join()).not.toMatch(/faulty-part-removed|scope-removed/);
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
  [
    'a misspelt use',
    idp({ keys: keyDescriptor(anyKey()).replace('>', ' Use="encryption">') }),
    'schema',
  ],
  ['a misspelt demand for signatures', sp({ onRole: 'AuthnRequestSigned="true"' }), 'schema'],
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
