import { describe, expect, test } from 'vitest';
import { publishedForm, standalone } from '../../dist/core/entities/published-form.js';
import { parseElement } from '../../dist/core/xml/parser.js';
import { RULES } from '../../dist/online/checks/catalogue.js';
import { CONSUMERS } from '../support/consumers.js';
import { federation } from '../support/federation.js';
import {
  contact,
  examine,
  idp,
  judged,
  localised,
  logo,
  organisation,
  registration,
  sso,
  typedValue,
} from './examine.js';
import { CUT, KEPT, on } from './extension-cases.js';
import { ID, imported, SALVAGED } from './salvage-cases.js';
import { shibbolethLoads } from './shibboleth.js';

/** Signs and releases these published texts, and names the real consumers that then do not find the first. */
async function consumersRefusing(texts) {
  const entities = Object.fromEntries(
    texts.map((text, index) => [`${index}.xml`, standalone(text)]),
  );
  const configuration = { registration: { add: false } };
  // SimpleSAMLphp verifies no ECDSA.
  const it = await federation({ entities, configuration, algorithm: 'rsa-2048' });
  await it.publish();
  const [, entityID] = / entityID="([^"]*)"/.exec(texts[0]);
  const refusing = [];
  for (const name of ['shibboleth', 'pysaml2', 'simplesamlphp'])
    if (
      !(await CONSUMERS[name](it.path('aggregates/current/all.xml'), it.certificateFile, entityID))
    )
      refusing.push(name);
  return refusing;
}

describe('standard extensions', () => {
  test('the real consumers load all of those', async () => {
    const texts = [...KEPT, ...CUT].map(
      ([, parts], index) => judged(idp({ on, id: `urn:example:${index}`, ...parts })).text,
    );
    expect(await consumersRefusing(texts)).toEqual([]);
  });
});

describe('salvaged imports', () => {
  test('the real consumers load all of those', async () => {
    const texts = SALVAGED.map(([, xml], index) => imported(xml).text.replace(ID, `${ID}${index}`));
    expect(await consumersRefusing(texts)).toEqual([]);
  });
});

describe('what would cost Shibboleth the whole aggregate', () => {
  const loadsUnrepaired = (xml) =>
    shibbolethLoads([publishedForm(parseElement(xml, { name: 'test.xml' })).text]);

  test.each([
    ['an empty given name', idp({ after: contact('<md:GivenName/>') })],
    ['a bare mailto:', idp({ after: contact('<md:EmailAddress>mailto:</md:EmailAddress>') })],
    ['an empty description', idp({ ui: localised('mdui:Description', '') })],
    ['an empty language', idp({ ui: localised('mdui:DisplayName', 'A', '') })],
    ['an empty name format', idp({ services: `<md:NameIDFormat/>${sso()}` })],
    [
      'a protocol message',
      idp({ ext: '<p:Status xmlns:p="urn:oasis:names:tc:SAML:2.0:protocol"/>' }),
    ],
  ])('%s is repaired', async (_, xml) => {
    const { text, errors } = examine(xml);
    expect(await loadsUnrepaired(xml)).toBe(false);
    expect(errors).toEqual([]);
    expect(await shibbolethLoads([text])).toBe(true);
  });

  test.each([
    ['an empty organisation name', idp({ after: organisation({ name: '' }) })],
    ['an empty registrar', idp({ top: registration('') })],
    ['an empty scope', idp({ ext: '<shibmd:Scope/>' })],
    ['an empty logo', idp({ ui: logo('') })],
    ['no protocol', idp({ protocols: '' })],
    ['a scheme alone', idp({ top: localised('mdrpi:UsagePolicy', 'https:') })],
    ['a long entityID beyond U+FFFF', idp({ id: `urn:${'\u{10000}'.repeat(600)}` })],
    ['xs:anyType', idp({ top: typedValue('xsi:type="xs:anyType"', 'a') })],
    ['bad base64', idp({ top: typedValue('xsi:type="xs:base64Binary"', '!!') })],
    ['an empty audience', idp({ ext: '<saml:Audience/>' })],
  ])('%s is an error that cannot be lowered', async (_, xml) => {
    const { text, errors } = examine(xml);
    expect(await shibbolethLoads([text])).toBe(false);
    expect(errors.some(({ rule }) => RULES.get(rule).fixed)).toBe(true);
  });
});
