import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import { FedsignError, reviewRequestAsync } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import {
  anyKey,
  DECLARATIONS,
  entityAttribute,
  idp,
  keyDescriptor,
  sp,
} from '../support/entities.js';
import { federation } from '../support/federation.js';
import { reviewScreen } from '../support/in-process.js';
import { softwareKey } from '../support/keys.js';
import { runs, SEED } from '../support/random.js';
import { isElement, textOf, treeOf } from './entity-tree.js';
import { forgeAggregate } from './forgery.js';
import { FORMAT, MAIL, screenOfForged, withShop } from './shop.js';

const [one, two] = [softwareKey(), softwareKey()];
const SAML2 = 'protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"';
const BINDING = 'Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP';
const en = (name, text) => `<${name} xml:lang="en">${text}</${name}>`;

const RICH = `<md:EntityDescriptor ${DECLARATIONS} xmlns:remd="http://refeds.org/metadata" xmlns:alg="urn:oasis:names:tc:SAML:metadata:algsupport" entityID="https://rich.example.org/e">
<md:Extensions>${entityAttribute('urn:x:a', 'v')}<alg:SigningMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/></md:Extensions>
<md:IDPSSODescriptor ${SAML2} errorURL="https://rich.example.org/error" WantAuthnRequestsSigned="true">
  <md:Extensions><shibmd:Scope regexp="false">rich.example.org</shibmd:Scope><shibmd:Scope regexp="false">b.example.org</shibmd:Scope>
    <mdui:UIInfo>${en('mdui:DisplayName', 'Rich')}${en('mdui:Description', 'About')}${en('mdui:PrivacyStatementURL', 'https://rich.example.org/p')}<mdui:Logo height="16" width="16">https://rich.example.org/l.png</mdui:Logo></mdui:UIInfo>
    <mdui:DiscoHints><mdui:DomainHint>rich.example.org</mdui:DomainHint></mdui:DiscoHints></md:Extensions>
  ${keyDescriptor({ ...one, use: 'signing' })}${keyDescriptor({ ...two, use: 'signing' })}
  <md:NameIDFormat>${FORMAT}</md:NameIDFormat><md:NameIDFormat>${FORMAT.replace('transient', 'persistent')}</md:NameIDFormat>
  <md:SingleSignOnService ${BINDING}-Redirect" Location="https://rich.example.org/a"/><md:SingleSignOnService ${BINDING}-POST" Location="https://rich.example.org/b"/>
</md:IDPSSODescriptor>
<md:SPSSODescriptor ${SAML2} WantAssertionsSigned="true">
  ${keyDescriptor(one).replace('</md:KeyD', '<md:EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes128-gcm"/>$&')}
  <md:SingleLogoutService ${BINDING}-Redirect" Location="https://rich.example.org/out" ResponseLocation="https://rich.example.org/back"/>
  <md:AssertionConsumerService ${BINDING}-POST" Location="https://rich.example.org/1" index="1" isDefault="true"/><md:AssertionConsumerService ${BINDING}-POST" Location="https://rich.example.org/2" index="2"/>
  <md:AttributeConsumingService index="1">${en('md:ServiceName', 'Rich')}${en('md:ServiceDescription', 'About')}${MAIL}</md:AttributeConsumingService>
</md:SPSSODescriptor>
<md:Organization>${en('md:OrganizationName', 'Org')}${en('md:OrganizationDisplayName', 'Org')}${en('md:OrganizationURL', 'https://rich.example.org/')}</md:Organization>
<md:ContactPerson contactType="technical"><md:EmailAddress>mailto:tech@example.org</md:EmailAddress></md:ContactPerson>
<md:ContactPerson contactType="other" remd:contactType="http://refeds.org/metadata/contactType/security"><md:GivenName>Desk</md:GivenName><md:EmailAddress>mailto:sec@example.org</md:EmailAddress></md:ContactPerson>
</md:EntityDescriptor>`;

/** The cosmetic list, written out again from the manual. */
function isCosmetic(path) {
  const isPlainContact = ({ local, attributes }) =>
    local === 'ContactPerson' && attributes.length === 1;
  return path.some(
    (element) =>
      /^(?:Description|ServiceDescription|Keywords|Logo|DiscoHints|Organization)$/.test(
        element.local,
      ) || isPlainContact(element),
  );
}

function pathsIn(element, above = []) {
  const path = [...above, element];
  return [path, ...element.children.filter(isElement).flatMap((child) => pathsIn(child, path))];
}

/** Each changes one thing, and returns what the review must then show, or undefined if it has changed nothing. */
const MUTATIONS = {
  attribute([element], pick, word) {
    const attribute = element.attributes[pick % element.attributes.length];
    if (!attribute) return undefined;
    const flipped = { true: 'false', false: 'true', signing: 'encryption' }[attribute.value];
    attribute.value = flipped ?? attribute.value + word;
    return {
      shows: attribute.local === 'regexp' ? 'regular-expression' : (flipped ?? word),
      exempt: true,
    };
  },
  removedAttribute([element], pick) {
    const [gone] = element.attributes.splice(pick % element.attributes.length, 1);
    return (
      gone && { shows: gone.local === 'use' ? 'encryption key added' : 'removed', exempt: true }
    );
  },
  newAttribute([element], _, word) {
    element.attributes.push({ prefix: '', local: 'novel', uri: '', value: word });
    return { shows: word };
  },
  text([element], _, word) {
    if (element.local === 'X509Certificate') element.children = [anyKey().base64];
    else element.children.push(word);
    return {
      shows: element.local === 'X509Certificate' ? anyKey().fingerprint.slice(0, 32) : word,
      exempt: true,
    };
  },
  newElement([element], pick, word) {
    element.children.splice(pick % (element.children.length + 1), 0, {
      prefix: 'ns1',
      local: 'Novel',
      uri: 'urn:x:novel',
      attributes: [],
      children: [word],
    });
    return { shows: word };
  },
  removedElement([element, parent]) {
    parent?.children.splice(parent.children.indexOf(element), 1);
    return parent && { shows: 'removed', exempt: true };
  },
  copiedElement([element, parent], pick) {
    parent?.children.splice(pick % (parent.children.length + 1), 0, structuredClone(element));
    return parent && { shows: 'added', exempt: true };
  },
  order([element, parent], pick) {
    const other = parent?.children[pick % parent.children.length];
    if (!other || other === element) return undefined;
    const [a, b] = [element, other].map((child) => parent.children.indexOf(child));
    [parent.children[a], parent.children[b]] = [other, element];
    return { shows: 'order changed', exempt: true, also: other };
  },
};

test('any one change of an element, attribute, text or order is named with its new value, or refused', async () => {
  const it = await federation({ entities: { 'rich.xml': RICH } });
  await it.publish();
  await it.build();
  const xml = it.read('request/all.xml');
  const [text] = /<md:EntityDescriptor .*<\/md:EntityDescriptor>/s.exec(xml);
  expect(textOf(treeOf(text))).toBe(text);
  const outcomes = new Set();
  const change = fc.record({
    kind: fc.constantFrom(...Object.keys(MUTATIONS)),
    at: fc.nat(1000),
    pick: fc.nat(1000),
    word: fc.stringMatching(/^zq[a-z]{6}$/),
  });
  const property = fc.asyncProperty(change, async ({ kind, at, pick, word }) => {
    const entity = treeOf(text);
    const paths = pathsIn(entity);
    const path = paths[at % paths.length];
    const cosmetic = isCosmetic(path);
    const made = MUTATIONS[kind](path.toReversed(), pick, word);
    fc.pre(made !== undefined);
    it.write({ 'request/all.xml': xml });
    forgeAggregate(it, () => xml.replace(text, () => textOf(entity)));
    const exempt = made.exempt && (cosmetic || (made.also && isCosmetic([made.also])));
    const shown = await reviewScreen(it, ...(exempt ? ['--all'] : []));
    if (shown === '') {
      const error = await failureOf(reviewRequestAsync(it.options));
      expect([error instanceof FedsignError, error.code]).toEqual([true, 'unaccounted-content']);
      outcomes.add('refused');
      return;
    }
    outcomes.add(exempt ? 'cosmetic' : 'named');
    if (!exempt) expect(shown).toMatch(/[12] moves? trust \([12] ours\)/);
    const screen = shown.split('\n').filter((line) => /^[ +~-]/.test(line));
    expect(screen.join('\n')).toContain(made.shows);
  });
  await fc.assert(property, { seed: SEED, numRuns: runs(600), unbiased: true });
  expect([...outcomes].sort()).toEqual(['cosmetic', 'named', 'refused']);
});

describe('a change that a real consumer acts on', () => {
  let it;
  beforeAll(async () => {
    it = await withShop();
  });

  test.each([
    [
      'NameIDFormat',
      (xml) => xml.replace(FORMAT, 'urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress'),
      /SP > NameIDFormat changed from ".*transient" to ".*emailAddress"/,
    ],
    [
      "an affiliation's members",
      (xml) => xml.replace('https://a.example.org/', 'https://b.example.org/'),
      /affiliation member added: https:..b.example.org.\n +affiliation member removed/,
    ],
    [
      'a host behind user-info',
      (xml) =>
        xml.replace(
          'https://sp.shop.example.org/acs',
          `https://sp.shop.example.org:${'x'.repeat(500)}@evil.example.net/${'y'.repeat(500)}`,
        ),
      /added: evil.example.net, written https:/,
    ],
    [
      'a host behind a padded Binding',
      (xml) =>
        xml.replace(
          'POST" Location="https://sp.shop.example.org',
          `POST${'x'.repeat(900)}" Location="https://evil.example.net`,
        ),
      /\n +AssertionConsumerService \(.{1,70}\) added: https:..evil.example.net/,
    ],
    [
      'a host at the end of a long name',
      (xml) =>
        xml.replace(
          'https://sp.shop.example.org/acs',
          `https://sp.shop.example.org${'.xxxxxxxxx'.repeat(20)}.evil.example.net/${'y'.repeat(500)}`,
        ),
      /added: \S+evil.example.net, written/,
    ],
    [
      'the middle of a long value',
      (xml) => xml.replace(FORMAT, `${FORMAT}${'x'.repeat(300)}`),
      /NameIDFormat changed/,
    ],
  ])('%s is shown', async (_, change, shown) => {
    expect(await screenOfForged(it, change)).toMatch(shown);
  });
});

test('the middle of a long value is shown where it differs, and in full with --all', async () => {
  const named = (middle) => sp('long', { name: `${'a'.repeat(300)}${middle}${'b'.repeat(300)}` });
  const it = await federation({ entities: { 'sp.xml': named('old') } });
  await it.publish();
  it.register({ 'sp.xml': named('new') });
  await it.build();
  expect(await reviewScreen(it)).toMatch(/name changed from "…a+old.* to "…a+new/);
  expect(await reviewScreen(it, '--all')).toContain(
    `in full: ${'a'.repeat(300)}new${'b'.repeat(300)}`,
  );
});

describe('the screen', () => {
  const registrar = 'https://other.example.net';
  const sources = [
    { name: 'registry', kind: 'registry', path: 'entities' },
    { name: 'imports', kind: 'import', path: 'imports' },
  ];

  test('keeps our new key next to the question behind 2,500 pattern scopes, in the order of the page', async () => {
    const it = await federation({
      configuration: { sources },
      entities: { 'idp.xml': idp('north', { keys: [one] }), 'a.xml': sp('a'), 'b.xml': sp('b') },
    });
    it.write({ 'imports/x.xml': idp('x', { registrar }) });
    await it.publish();
    const patterns = Array.from(
      { length: 2500 },
      (_, n) => `<shibmd:Scope regexp="true">^.+\\.s${n}\\.example\\.net$</shibmd:Scope>`,
    ).join('');
    it.write({
      'imports/x.xml': idp('x', { registrar }).replace('<mdui:UIInfo', (at) => patterns + at),
    });
    it.register({
      'idp.xml': idp('north', { keys: [one, two] }),
      'a.xml': null,
      'b.xml': sp('b', { name: 'B' }),
    });
    await it.build();
    const { review } = await reviewRequestAsync(it.options);
    const lines = (await reviewScreen(it)).split('\n');
    expect([lines.length < 24, review.notes.length]).toEqual([true, 1]);
    expect(lines.slice(-5, -3)).toEqual([
      '~ changed https://idp.north.example.org/idp (ours, IdP, north IdP)',
      `    IdP signing and encryption key added: ${two.fingerprint.slice(0, 32)}`,
    ]);
    const order = (text) => [
      ...new Set(text.match(/https:..(?:idp|sp)\.\w+\.example\.org\/(?:idp|sp)/g)),
    ];
    const section = /id="changes".*?<\/script>/s.exec(it.read('request/index.html'))[0];
    expect(order(section)).toEqual(order(await reviewScreen(it, '--all')));
    expect(order(section)).toHaveLength(4);
  });

  test('names an entity that enters or leaves a group with a Name of its own', async () => {
    const members = (...labels) => ({
      aggregates: [
        { name: 'all' },
        {
          name: 'club',
          groupName: 'urn:x:club',
          select: { entityIDs: labels.map((label) => `https://sp.${label}.example.org/sp`) },
        },
      ],
    });
    const it = await federation({ configuration: { sources, ...members('library') } });
    it.write({ 'imports/x.xml': sp('x', { registrar }) });
    await it.publish();
    it.write({ 'imports/y.xml': sp('y', { registrar }) });
    it.configure(members('x', 'y'));
    await it.build();
    expect(
      (await reviewScreen(it)).split('\n').filter((line) => line.includes('the group')),
    ).toEqual([
      '+ enters club, the group "urn:x:club": https://sp.x.example.org/sp',
      '+ enters club, the group "urn:x:club": https://sp.y.example.org/sp',
      '- leaves club, the group "urn:x:club": https://sp.library.example.org/sp (ours)',
    ]);
    expect(it.read('request/index.html')).toContain('leaves club');
  });

  test("says that imports rest on the online side's word, and the page's headline counts what was dropped", async () => {
    const it = await federation({ configuration: { sources } });
    it.write({
      'imports/x.xml': sp('x', { registrar }),
      'imports/y.xml': sp('y', { registrar, location: 'ftp://example.org/' }),
    });
    await it.build();
    expect(await reviewScreen(it, '--first')).toContain("imports rest on the online side's word");
    expect(/<dl class="tiles.*?<\/dl>/s.exec(it.read('request/index.html'))[0]).toMatch(
      /\d errors?.*1 entity dropped/,
    );
  });
});
