import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RuleRunner } from '../../dist/online/validation/rule-runner.js';
import { SchemaValidator } from '../../dist/online/xml-schema/schema.js';
import {
  findSchema,
  NORMATIVE_SCHEMAS,
  schemaFolders,
} from '../../dist/online/xml-schema/schema-files.js';
import { scratch } from '../support/scratch.js';
import { acs, contact, endpoint, examine, idp, sp, sso } from './examine.js';

const problems = (xml) => examine(xml).found.filter(({ rule }) => rule === 'schema');

test.each([
  ['mdui', '<mdui:Logo>https://example.org/</mdui:Logo>'],
  ['mdrpi', '<mdrpi:RegistrationInfo/>'],
  [
    'mdattr',
    '<mdattr:EntityAttributes wrong=""><saml:Attribute Name="a"/></mdattr:EntityAttributes>',
  ],
  ['saml', '<saml:Attribute/>'],
  ['alg', '<alg:SigningMethod/>'],
  ['idpdisc', endpoint('idpdisc:DiscoveryResponse', 'urn:a')],
  ['init', '<init:RequestInitiator/>'],
  ['shibmd', '<shibmd:Scope regexp="no">example.org</shibmd:Scope>'],
  ['ds', '<ds:KeyInfo/>'],
  ['dsig11', '<dsig11:ECKeyValue/>'],
  ['xenc', '<xenc:EncryptedKey/>'],
  ['xenc11', '<xenc11:MGF/>'],
])('the %s schema is enforced', (prefix, ext) => {
  expect(problems(idp({ ext }))[0]?.message).toContain(`${prefix}:`);
});

test('the schemas of attributes are enforced', () => {
  expect(
    problems(idp({ after: contact('', 'other', 'remd:contactType="%"') }))[0]?.message,
  ).toContain('remd:contactType');
  expect(problems(idp({ on: 'xml:lang="en/GB"' }))[0]?.message).toContain('language tag');
});

test.each([
  [
    sp({ services: `${acs()}\n\n${acs('PAOS', 'two')}` }),
    6,
    /index of md:AssertionConsumerService .*"two".* 0 to 65535/,
  ],
  [sp({ onRole: 'WantAssertionSigned="true"' }), 2, /Write WantAssertionsSigned/],
  [sp({ services: '' }), 2, /md:SPSSODescriptor has no md:AssertionConsumerService/],
  [
    sp({ services: sso() }),
    4,
    /md:SingleSignOnService is not allowed at this place in md:SPSSODescriptor/,
  ],
  [sp({ after: contact('', 'security') }), 5, /Write one of 'technical'/],
  [
    idp({ services: '<md:SingleSignOnService Binding="urn:a"/>' }),
    4,
    /lacks the attribute Location/,
  ],
  [idp({ keys: '<x:KeyDescriptor/>' }), 3, /\{urn:example:x\}KeyDescriptor is not allowed/],
])('a problem has its source line and plain words (%#)', (xml, line, message) => {
  expect(problems(xml)).toEqual([
    { rule: 'schema', line, message: expect.stringMatching(message) },
  ]);
});

test('of very many errors only the first are described', () => {
  const found = problems(idp({ ext: '<alg:DigestMethod/>'.repeat(20_000) }));
  expect(found).toHaveLength(21);
  expect(found.at(-1).message).toMatch(/more like these/);
});

test('an empty port is named', () => {
  expect(
    problems(idp({ services: sso('SOAP', { location: 'https://example.org:/' }) })),
  ).toMatchObject([{ message: expect.stringContaining('a colon but no port') }]);
});

test.each(Object.keys(NORMATIVE_SCHEMAS))('without %s there is no validator', (missing) => {
  const others = Object.keys(NORMATIVE_SCHEMAS).filter((name) => name !== missing);
  const files = others.map((name) => [
    name,
    readFileSync(findSchema(name, schemaFolders(process.env))),
  ]);
  expect(() => new SchemaValidator([scratch(Object.fromEntries(files))])).toThrow(
    expect.objectContaining({ code: 'schemas-missing', message: expect.stringContaining(missing) }),
  );
});

test.each([
  '',
  '<schema targetNamespace="urn:oasis:names:tc:SAML:metadata:ui"><',
  '<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="urn:example:other"/>',
])('FEDSIGN_SCHEMAS comes first, and a file there that holds %j is an error', async (content) => {
  const FEDSIGN_SCHEMAS = scratch({ 'opensaml/sstc-saml-metadata-ui-v1.0.xsd': content });
  await expect(RuleRunner.create({ FEDSIGN_SCHEMAS })).rejects.toMatchObject({
    code: 'schemas-missing',
  });
});

test.each([
  ['a note', 'added in\n  spring', 'holds the text "added in spring" where no text is allowed.'],
  ['a no-break space', '\u00a0', 'holds the character U+00A0, which cannot be seen,'],
  [
    'two notes',
    'one<!-- -->\n<md:Extensions/>two',
    'the text "one" where no text is allowed, and more',
  ],
])('%s between elements is named, once', (_, text, words) => {
  const xml = sp().replace(/<md:SPSSODescriptor[^>]*>/, `$&\n\n${text}`);
  const found = problems(xml).filter(({ message }) => message.includes('where no text'));
  expect(found.map(({ message }) => message)).toEqual([expect.stringContaining(words)]);
  expect(found[0].line).toBe(xml.slice(0, xml.indexOf(`\n\n${text}`)).split('\n').length + 2);
});
