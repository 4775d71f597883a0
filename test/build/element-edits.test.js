import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parseElement } from '../../dist/core/xml/parser.js';
import { editableEntityOf } from '../../dist/online/validation/operator-entity.js';
import { publishedTextOf } from '../../dist/online/validation/published-text.js';
import { anyKey, entityAttribute, idp, keyDescriptor, sp } from '../support/entities.js';
import { PUBLISHER } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';
import { acceptedBy } from './accepted.js';
import { importing, REGISTRAR as registrar } from './imports.js';

const END = '</md:EntityDescriptor>';
const AUTHORITY = `<md:AttributeAuthorityDescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
${keyDescriptor(anyKey())}
<md:AttributeService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://idp.north.example.org/aa"/>
</md:AttributeAuthorityDescriptor>`;
const LOCATION = `<md:AdditionalMetadataLocation namespace="urn:x">https://north.example.org/more</md:AdditionalMetadataLocation>`;

describe('the example module', () => {
  let it, library, north, imported;
  beforeAll(async () => {
    it = await importing({ 'a.xml': sp('a', { registrar }) });
    const instant = `${PUBLISHER}" registrationInstant="2020-01-01T00:00:00Z`;
    it.register({
      'library.xml': sp('library'),
      'north.xml': idp('north', { registrar: instant }).replace(END, AUTHORITY + LOCATION + END),
    });
    it.configure({ module: join(ROOT, 'examples/element-edits.mjs') });
    [library, north, , imported] = await acceptedBy(it);
  });

  test('removes a role', () => expect(north.roles).toEqual(['idp']));

  test('replaces RegistrationInfo', () => {
    expect(north.text.match(/<mdrpi:RegistrationInfo.*?Info>/g)).toEqual([
      expect.stringMatching(/Instant="2020-01-01T00:00:00Z">.*xml:lang="en">https:.*\/practice</),
    ]);
  });

  test('replaces UIInfo', () => {
    expect(library.text.match(/(?<=DisplayName xml:lang=)[^<]*/g)).toEqual([
      '"en">Library &amp; Archives',
      '"fr">Bibliothèque',
    ]);
  });

  test('adds a contact, where the schema wants it', () => {
    expect(north.text).toMatch(/IDPSSODescriptor><md:ContactPerson.*Person><md:AdditionalMeta/);
  });

  test('marks the entities that it changed', () => {
    expect([library, north, imported].map((one) => one.editedByModule)).toEqual([
      true,
      true,
      false,
    ]);
  });

  test('gives what can be signed, as does the example in the manual', async () => {
    await it.publish();
    expect(it.published()).toContain('mailto:help@federation.example.org');
    const [, example] = /```js\n(.*?)```/s.exec(
      readFileSync(join(ROOT, 'docs/modules.md'), 'utf8'),
    );
    it.write({ 'local.mjs': example });
    it.configure({ module: 'local.mjs' });
    const { findings } = await it.build();
    expect(findings.map(({ rule }) => rule)).toContain('has-organisation');
    expect(it.read('request/all.xml')).toContain('mailto:desk@federation.example.org');
  });
});

function editable(xml = sp('a')) {
  return editableEntityOf(parseElement(xml, { name: 'a.xml' }), 'registry');
}

test('elements that are added in any order end up in that of the schema', () => {
  const entity = editable();
  const [role] = entity.find('md:SPSSODescriptor');
  for (const name of ['AttributeConsumingService', 'NameIDFormat', 'SingleLogoutService'])
    entity.add(role, entity.create(`md:${name}`));
  expect(role.children.flatMap(({ local }) => local ?? [])).toEqual([
    'Extensions',
    'KeyDescriptor',
    'SingleLogoutService',
    'NameIDFormat',
    'AssertionConsumerService',
    'AttributeConsumingService',
  ]);
});

test('md:Extensions comes with the first extension, and goes with the last', () => {
  const entity = editable();
  const before = publishedTextOf(entity.element);
  entity.add(
    entity.element,
    entity.create('{urn:x}Note', { count: 2, 'xsi:type': 'xs:string' }, '<&'),
  );
  expect(publishedTextOf(entity.element)).toMatch(
    /sp"><md:Extensions><ns1:Note xmlns:ns1="urn:x" xmlns:xs=.* count="2" .*>&lt;&amp;<\/ns1:Note>/,
  );
  entity.remove(entity.find('{urn:x}Note')[0]);
  expect(publishedTextOf(entity.element)).toBe(before);
  const tagged = editable(sp('a', { extensions: entityAttribute('urn:x:a', 'b') }));
  tagged.remove(tagged.find('saml:Attribute')[0]);
  expect(publishedTextOf(tagged.element)).toBe(before);
});

test.each([
  [(entity) => entity.create('md:a><b'), /is no XML name/],
  [(entity) => entity.create('md:Company', { xmlns: 'urn:x' }), /is no XML name/],
  [(entity) => entity.create('Company'), /needs a prefix/],
  [(entity) => entity.create('md:Company', 'text'), /before its children/],
  [(entity) => entity.create('md:Company', {}, undefined), /neither an element nor a string/],
  [(entity) => entity.add(entity.element, '<md:Company/>'), /use create/],
  [(entity) => entity.remove(entity.element), /the entity itself/],
  [(entity) => entity.remove(entity.find('md:Company')[0]), /undefined is not in the entity/],
  [(entity) => entity.add(entity.create('md:Company'), entity.element), /Company is not in/],
])('%s is refused', (edit, message) => {
  expect(() => edit(editable())).toThrow(message);
});
