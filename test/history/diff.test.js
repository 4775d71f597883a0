import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { diffMetadata } from '../../dist/index.js';
import { execute, fedsign } from '../support/cli.js';
import { anyKey, entityAttribute, group, idp, sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { DATA, hasData, scratch } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';

async function diff(before, after) {
  const folder = scratch({ old: group(before), new: gzipSync(group(after)) });
  return diffMetadata(join(folder, 'old'), join(folder, 'new'));
}
const texts = async (before, after) =>
  (await diff([before], [after])).changes.flatMap(({ differences }) =>
    differences.map(({ text }) => text),
  );

test('counts entities that were added, removed and changed', async () => {
  expect(
    await diff([sp('a'), sp('b'), sp('c')], [sp('d'), sp('c'), sp('b', { name: 'B' })]),
  ).toMatchObject({
    added: 1,
    removed: 1,
    changed: 1,
    unchanged: 1,
  });
});

test('formatting and prefixes are no change', async () => {
  const typed = (prefix) =>
    entityAttribute('urn:x', 'v').replace(
      '<saml:AttributeValue',
      `$& xmlns:${prefix}="http://www.w3.org/2001/XMLSchema" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="${prefix}:anyURI"`,
    );
  const restyled = idp('north', { extensions: typed('xsd'), attributes: 'ID="x1"' })
    .replace(/\bmd(?=[:=])/g, 'M')
    .replaceAll('><', '>\r\n<!-- note --><')
    .replace(anyKey().base64, (base64) => `\n${base64.replace(/.{76}/g, '$&\n  ')}\n`)
    .replace('north IdP', '<![CDATA[north]]>\n &#73;dP');
  expect(await diff([idp('north', { extensions: typed('xs') })], [restyled])).toMatchObject({
    unchanged: 1,
    changes: [],
  });
});

test('a new certificate around the same key is a re-wrap', async () => {
  const again = softwareKey({ keyFile: anyKey().keyFile, subject: '/CN=again' });
  expect(await texts(sp('a'), sp('a', { keys: [again] }))).toEqual([
    `re-wrap: a new certificate around the same key ${again.fingerprint.slice(0, 32)}`,
  ]);
});

test("keys, scopes, endpoints and attributes are told in an operator's words", async () => {
  const key = { ...softwareKey(), use: 'signing' };
  const after = idp('north', {
    keys: [{ ...anyKey(), use: 'encryption' }, key],
    scope: 'new.example.org',
    location: 'https://new.example.org/',
    name: 'New',
    extensions: entityAttribute('urn:x', 'v'),
  });
  expect(await texts(idp('north'), after)).toEqual([
    `IdP signing key added: ${key.fingerprint.slice(0, 32)}`,
    `IdP signing key removed: ${anyKey().fingerprint.slice(0, 32)}`,
    'scope added: new.example.org',
    'scope removed: north.example.org',
    'SingleSignOnService (HTTP-Redirect) added: https://new.example.org/',
    'SingleSignOnService (HTTP-Redirect) removed: https://idp.north.example.org/sso',
    'entity attribute added: urn:x = v',
    'name changed from "north IdP" to "New"',
  ]);
});

test('anything else is named by its place, with the old and the new value', async () => {
  expect(await texts(sp('a'), sp('a').replace('index="1"', 'index="2"'))).toEqual([
    'index of SP > AssertionConsumerService (HTTP-POST) at https://sp.a.example.org/acs changed from "1" to "2"',
  ]);
});

test.skipIf(!hasData)(
  'the two InCommon editions differ by the entityIDs that xmllint finds',
  async () => {
    const files = ['2009', '2010'].map((year) => join(DATA, `feeds/incommon-${year}.xml`));
    const listed = async (file) =>
      (
        await execute('xmllint', [
          '--xpath',
          '//*[local-name()="EntityDescriptor"]/@entityID',
          file,
        ])
      ).stdout.match(/(?<=entityID=")[^"]*/g);
    const [before, after] = await Promise.all(files.map(listed));
    const { json } = await fedsign(['diff', ...files, '--json']);
    const ours = (kind) =>
      json.changes
        .filter(({ change }) => change === kind)
        .map(({ entityID }) => entityID)
        .sort();
    expect(ours('added')).toEqual(after.filter((entityID) => !before.includes(entityID)).sort());
    expect(ours('removed')).toEqual(before.filter((entityID) => !after.includes(entityID)).sort());
    expect((await fedsign(['diff', ...files])).stdout).toContain(
      `\n${json.added} added, ${json.removed} removed`,
    );
    expect(json.added - json.removed).toBe(442 - 366);
  },
);

test('a named change hides no other', async () => {
  const type = '<x:SPType xmlns:x="http://eidas.europa.eu/saml-extensions">public</x:SPType>';
  expect(
    await texts(
      sp('a', { registrar: 'urn:x:one', extensions: type }),
      sp('a', { registrar: 'urn:x:two' }),
    ),
  ).toEqual([
    expect.stringMatching(/SPType removed: public/),
    'registrar changed from "urn:x:one" to "urn:x:two"',
  ]);
});

test('the root is compared too, but not the dates that each edition has anew', async () => {
  const [one, two] = [softwareKey(), softwareKey()];
  const edition = (key, day, days, members = [sp('a')]) =>
    signedFeed(members, key, { createdAt: `2030-01-${day}`, validUntil: `2030-01-${day + days}` });
  const cwd = scratch({
    old: edition(one, 10, 14, [group([sp('a')], 'Name="urn:x:inner"')]),
    same: edition(one, 11, 14, [group([sp('a')], 'Name="urn:x:inner"')]),
    new: edition(two, 11, 7)
      .replace('Name="https://upstream', 'cacheDuration="PT1H" Name="https://renamed')
      .replace('publisher="https://upstream', 'publisher="https://other'),
  });
  expect((await fedsign(['diff', 'old', 'same', '--exit-code'], { cwd })).status).toBe(0);
  const { status, json } = await fedsign(['diff', 'old', 'new', '--exit-code', '--json'], { cwd });
  expect([status, json.error.code, json.changed]).toEqual([1, 'files-differ', 0]);
  expect(json.document.map(({ text }) => text)).toEqual([
    'Name changed from "https://upstream.example.net" to "https://renamed.example.net"',
    'cacheDuration added: "PT1H"',
    `signing key changed from "${one.fingerprint}" to "${two.fingerprint}"`,
    'validity changed from "14 days" to "7 days"',
    expect.stringMatching(
      /^publisher of .*PublicationInfo changed .* to "https:..other.example.net"/,
    ),
    '1 nested group flattened or removed: "urn:x:inner"',
  ]);
});

test('98 added mailto: are one line, the one lost logo comes first, and --all lists the entities', async () => {
  const entity = (n, scheme, more = '') =>
    sp(`s${n}`)
      .replace('</mdui:UIInfo>', `${more}$&`)
      .replace(
        '</md:EntityD',
        `<md:ContactPerson contactType="technical"><md:EmailAddress>${scheme}a@example.org</md:EmailAddress></md:ContactPerson>$&`,
      );
  const many = (make) => group(Array.from({ length: 98 }, (_, n) => make(n)));
  const logo = '<mdui:Logo height="1" width="1">http://example.org/l.png</mdui:Logo>';
  const cwd = scratch({
    old: many((n) =>
      entity(n, '', n === 50 ? logo : '').replace('<ds:X509Data>', '<ds:KeyName>k</ds:KeyName>$&'),
    ),
    new: many((n) => entity(n, 'mailto:')),
  });
  expect(
    await fedsign(['diff', 'old', 'new'], { cwd }).then(({ status, stdout }) => [
      status,
      ...stdout.trimEnd().split('\n'),
    ]),
  ).toEqual([
    0,
    'Lost',
    expect.stringMatching(
      /^ {2}1 entity: mdui:Logo removed: http:..example.org.l.png .*sp.s50.example.org/,
    ),
    '  98 entities: ds:KeyName removed',
    'Changed',
    '  98 entities: mailto: added to EmailAddress',
    '0 added, 0 removed, 98 changed, 0 unchanged',
  ]);
  expect(
    (await fedsign(['diff', 'old', 'new', '--all'], { cwd })).stdout.match(/^~ changed/gm),
  ).toHaveLength(98);
});

test('an unsigned file is said to be so, and not to have lost its key', async () => {
  const dates = { createdAt: Date.now(), validUntil: Date.now() + 1e9 };
  const folder = scratch({
    old: signedFeed([sp('a')], softwareKey(), dates),
    new: group([sp('a')]),
  });
  const { document } = await diffMetadata(join(folder, 'old'), join(folder, 'new'));
  expect(document.map(({ text }) => text).filter((text) => /sign/.test(text))).toEqual([
    'the new file is not signed, as a request is not',
  ]);
});

test('an element counts once, however much it holds', async () => {
  const contact =
    '<md:ContactPerson contactType="other"><md:GivenName>A</md:GivenName><md:SurName>B</md:SurName></md:ContactPerson>';
  const { causes } = await diff(
    [sp('a').replace('</md:EntityDescriptor>', `${contact}$&`)],
    [sp('a')],
  );
  expect(causes).toMatchObject([{ cause: 'ContactPerson removed', count: 1 }]);
});

const RPI = 'xmlns="urn:oasis:names:tc:SAML:metadata:rpi"';

test("an entity is own if its registrar is its file's publisher", async () => {
  const info = `<md:Extensions><PublicationInfo ${RPI} publisher="urn:us"/></md:Extensions>`;
  const of = (entityID, registrar) =>
    `<md:EntityDescriptor entityID="${entityID}"><md:Extensions><RegistrationInfo ${RPI} registrationAuthority="${registrar}"/></md:Extensions></md:EntityDescriptor>`;
  const [before, after] = [
    [of('gone', 'urn:us'), of('moved', 'urn:us')],
    [of('moved', 'urn:them'), of('new', 'urn:us'), of('import', 'urn:them')],
  ];
  const own = ({ changes }) => changes.filter((one) => one.own).map(({ entityID }) => entityID);
  expect(own(await diff([info, ...before], [info, ...after]))).toEqual(['moved', 'new', 'gone']);
  expect(own(await diff(before, after))).toEqual([]);
});

test('a flood of one kind of difference is counted, and hides no other kind', async () => {
  const many = (name, count) =>
    Array.from({ length: count }, (_, index) => `<${name} xmlns="urn:x" Name="${index}"/>`).join(
      '',
    );
  const entity = (content) => `<md:EntityDescriptor entityID="a">${content}</md:EntityDescriptor>`;
  const flood = `${many('RequestedAttribute', 1500)}${many('Scope', 1100)}<md:A Location="https://a.example/"/>`;
  const [{ differences }] = (await diff([entity('')], [entity(flood)])).changes;
  const about = (subject) => differences.filter((one) => one.subject === subject);
  expect(['requested', 'scope', 'endpoint'].map((one) => about(one).length)).toEqual([
    1001, 1100, 1,
  ]);
  expect(about('requested').at(-1).text).toMatch(/^500 more differences of this kind/);
});

test("imports' values are shortened once they come to megabytes", async () => {
  const entities = (letter) =>
    Array.from({ length: 8 }, (_, index) =>
      sp(`s${index}`, { extensions: entityAttribute('urn:x:a', letter.repeat(400_000)) }),
    );
  const { changes } = await diff(entities('a'), entities('b'));
  const lengths = changes.flatMap(({ differences }) =>
    differences.map(({ value }) => value.length),
  );
  expect(lengths).toHaveLength(16);
  expect(lengths.filter((length) => length >= 400_000)).toHaveLength(12);
});
