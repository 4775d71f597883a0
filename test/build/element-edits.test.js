import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { endorse, IMPORT, publishUpstream, REGISTRY } from '../evidence/upstream.js';
import { failureOf } from '../support/cli.js';
import { anyKey, entityAttribute, idp, keyDescriptor, sp } from '../support/entities.js';
import { federation, PUBLISHER } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';
import { id, importing, REGISTRAR as registrar } from './imports.js';

const END = '</md:EntityDescriptor>';
const AUTHORITY = `<md:AttributeAuthorityDescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
${keyDescriptor(anyKey())}
<md:AttributeService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://idp.north.example.org/aa"/>
</md:AttributeAuthorityDescriptor>`;
const LOCATION = `<md:AdditionalMetadataLocation namespace="urn:x">https://north.example.org/more</md:AdditionalMetadataLocation>`;

const NORTH = 'https://idp.north.example.org/idp';

/** An entity's text in the request. */
const textOf = (it, entityID) =>
  it
    .read('request/all.xml')
    .match(/<md:EntityDescriptor .*?<\/md:EntityDescriptor>/gs)
    .find((text) => text.includes(` entityID="${entityID}"`));

describe('the example module', () => {
  let it, library, north;
  beforeAll(async () => {
    it = await importing({ 'a.xml': sp('a', { registrar }) });
    const instant = `${PUBLISHER}" registrationInstant="2020-01-01T00:00:00Z`;
    it.register({
      'library.xml': sp('library'),
      'north.xml': idp('north', { registrar: instant }).replace(END, AUTHORITY + LOCATION + END),
    });
    it.configure({ module: join(ROOT, 'examples/element-edits.mjs') });
    await it.build();
    [north, library] = [NORTH, id('library')].map((entityID) => textOf(it, entityID));
  });

  test('removes a role', () =>
    expect(north.match(/(?<=<md:)\w+(?=Descriptor protocolSupport)/g)).toEqual(['IDPSSO']));

  test('replaces RegistrationInfo', () => {
    expect(north.match(/<mdrpi:RegistrationInfo.*?Info>/g)).toEqual([
      expect.stringMatching(/Instant="2020-01-01T00:00:00Z">.*xml:lang="en">https:.*\/practice</),
    ]);
  });

  test('replaces UIInfo', () => {
    expect(library.match(/(?<=DisplayName xml:lang=)[^<]*/g)).toEqual([
      '"en">Library &amp; Archives',
      '"fr">Bibliothèque',
    ]);
  });

  test('adds a contact, where the schema wants it', () => {
    expect(north).toMatch(/IDPSSODescriptor><md:ContactPerson.*Person><md:AdditionalMeta/);
  });

  test('marks the entities that it changed', async () => {
    const endorsed = await federation({
      now: Date.now(),
      entities: { 'library.xml': sp('library'), 'north.xml': idp('north') },
      configuration: {
        module: join(ROOT, 'examples/element-edits.mjs'),
        sources: [{ ...REGISTRY, endorsement: 'endorsement' }, IMPORT],
      },
    });
    await endorse(endorsed);
    publishUpstream(endorsed, [sp('a', { registrar })]);
    const { unvouched } = await endorsed.build();
    expect(endorsed.requested()).toContain(id('a'));
    expect(unvouched.flatMap(({ entityID }) => entityID ?? [])).toEqual([NORTH, id('library')]);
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

let editing;

/** The text of an SP in a request, after a module has applied `edit`, a function that is copied into it. */
async function edited(edit, xml = sp('a')) {
  editing ??= await federation({
    entities: {},
    configuration: { module: 'edit.mjs', extensions: ['urn:x'], registration: { add: false } },
  });
  editing.register({ 'a.xml': xml });
  editing.write({ 'edit.mjs': `export const edits = [{ name: 'edit', apply: ${edit} }];` });
  await editing.build();
  return textOf(editing, id('a'));
}

test('elements that are added in any order end up in that of the schema', async () => {
  const text = await edited((entity) => {
    const [role] = entity.find('md:SPSSODescriptor');
    const { create } = entity;
    const name = create('md:ServiceName', { 'xml:lang': 'en' }, 'A');
    const wanted = create('md:RequestedAttribute', { Name: 'urn:oid:2.5.4.3' });
    const Binding = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect';
    for (const element of [
      create('md:AttributeConsumingService', { index: 1 }, name, wanted),
      create('md:NameIDFormat', {}, 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient'),
      create('md:SingleLogoutService', { Binding, Location: 'https://sp.a.example.org/out' }),
    ])
      entity.add(role, element);
  });
  expect(text.match(/(?<=<md:)\w+/g)).toEqual([
    'EntityDescriptor',
    'SPSSODescriptor',
    'Extensions',
    'KeyDescriptor',
    'SingleLogoutService',
    'NameIDFormat',
    'AssertionConsumerService',
    'AttributeConsumingService',
    'ServiceName',
    'RequestedAttribute',
  ]);
});

test('md:Extensions comes with the first extension, and goes with the last', async () => {
  const before = await edited(() => {});
  const note = (entity) =>
    entity.add(entity.element, entity.create('{urn:x}Note', { count: 2 }, '<&'));
  expect(await edited(note)).toContain(
    'sp"><md:Extensions><ns1:Note xmlns:ns1="urn:x" count="2">&lt;&amp;</ns1:Note>',
  );
  expect(await edited(`(entity) => entity.remove((${note})(entity))`)).toBe(before);
  const tagged = sp('a', { extensions: entityAttribute('urn:x:a', 'b') });
  expect(await edited((entity) => entity.remove(entity.find('saml:Attribute')[0]), tagged)).toBe(
    before,
  );
});

test('a type that an edit names has its prefix declared', async () => {
  const typed = (entity) => {
    const value = entity.create('saml:AttributeValue', { 'xsi:type': 'xs:string' }, 'c');
    entity.add(entity.find('saml:Attribute')[0], value);
  };
  expect(await edited(typed, sp('a', { extensions: entityAttribute('urn:x:a', 'b') }))).toMatch(
    /<saml:AttributeValue xmlns:xs=[^>]* xsi:type="xs:string">c</,
  );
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
])('%s is refused', async (edit, message) => {
  expect(await failureOf(edited(edit))).toMatchObject({
    code: 'bad-module',
    message: expect.stringMatching(message),
  });
});
