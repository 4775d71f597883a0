import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { rewrapCertificate } from '../../dist/index.js';
import { id, importing, REGISTRAR } from '../build/imports.js';
import { CONSUMERS } from '../support/consumers.js';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { DATA, hasData, scratch } from '../support/scratch.js';

const ENTITY = 'https://idp.north.example.org/idp';
const typed = entityAttribute('urn:x:kind', 'urn:x:v').replace(
  '<saml:AttributeValue',
  '$& xmlns:XSD="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="XSD:anyURI"',
);
const number = typed.replace('anyURI', 'integer').replace('urn:x:v', '7');
const entities = () => ({
  'idp.xml': idp('north', { name: 'Nörth\u0085\u2028 &amp; "😀"', extensions: typed }).replace(
    ' regexp="false"',
    '',
  ),
  'sp.xml': sp('library', { extensions: number }),
});

describe('under RSA-3072', () => {
  let it, first, rewrapped, stranger;
  beforeAll(async () => {
    it = await federation({ algorithm: 'rsa-3072', entities: entities() });
    first = join((await it.publish()).released.folder, 'all.xml');
    await rewrapCertificate({
      key: it.key.uri,
      cert: it.certificateFile,
      out: it.path('new.pem'),
      subject: 'CN=Renamed',
      access: it.access,
    });
    it.configure({ certificate: 'new.pem' });
    rewrapped = join((await it.publish()).released.folder, 'all.xml');
    it.write({ 'changed.xml': it.published().replace('library service', 'library servicf') });
    stranger = softwareKey({ algorithm: 'rsa:3072' }).certificateFile;
  });

  describe.each(Object.entries(CONSUMERS))('%s', (_, accepts) => {
    test('accepts our output', async () =>
      expect(await accepts(first, it.certificateFile, ENTITY)).toBe(true));
    test('accepts it after a re-wrap, holding only the old certificate', async () =>
      expect(await accepts(rewrapped, it.certificateFile, ENTITY)).toBe(true));
    test('refuses one changed byte', async () =>
      expect(await accepts(it.path('changed.xml'), it.certificateFile, ENTITY)).toBe(false));
    test('refuses it under another key', async () =>
      expect(await accepts(first, stranger, ENTITY)).toBe(false));
  });

  test("SimpleSAMLphp that pins the certificate's fingerprint is the consumer that a re-wrap breaks", async () => {
    const pinned = createHash('sha1').update(Buffer.from(it.key.base64, 'base64')).digest('hex');
    expect([
      await CONSUMERS.simplesamlphp(first, pinned, ENTITY),
      await CONSUMERS.simplesamlphp(rewrapped, pinned, ENTITY),
    ]).toEqual([true, false]);
  });
});

test('valid oddities in imports, each of which would cost some consumer the whole aggregate, are repaired or dropped', async () => {
  const value = (attributes, text) =>
    entityAttribute('urn:x:y', text).replace(
      '<saml:AttributeValue',
      `$& xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" ${attributes}`,
    );
  const requested = (attribute) => (xml) =>
    xml.replace(
      '</md:SPSSODescriptor>',
      `<md:AttributeConsumingService index="1"><md:ServiceName xml:lang="en">a</md:ServiceName>${attribute}</md:AttributeConsumingService>$&`,
    );
  const extended = (more) => (xml) => xml.replace('</md:Extensions>', `${more}$&`);
  const ended = (more) => (xml) => xml.replace('</md:EntityDescriptor>', `${more}$&`);
  const names = ['Name', 'DisplayName']
    .map((name) => `<md:Organization${name} xml:lang="en">a</md:Organization${name}>`)
    .join('');
  const repaired = [
    ...['00:00:00+00:00', '00:00:00', '00:00:00.1234567890Z'].map(
      (time) => (xml) =>
        xml.replace(' registrationAuthority', ` registrationInstant="2020-01-01T${time}"$&`),
    ),
    (xml) =>
      xml.replace(
        '</mdui:UIInfo>',
        '<mdui:Logo height="1" width="1">https://example.org/lógo.png</mdui:Logo>$&',
      ),
    extended(value('xsi:nil="1"', '')),
    extended(value('xsi:type="xs:integer"', '9'.repeat(5000))),
    extended(value('xsi:type="xs:boolean"', '1')),
    ended(
      `<md:Organization>${names}<md:OrganizationURL xml:lang="en">https://example.org：443/</md:OrganizationURL></md:Organization>`,
    ),
    ended(
      '<md:PDPDescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"><md:AuthzService Binding="urn:oasis:names:tc:SAML:2.0:bindings:SOAP" Location="https://example.org/"/></md:PDPDescriptor>',
    ),
  ];
  const dropped = [
    extended(
      value('', 'http://refeds.org/category/<saml:NameID>research-and-scholarship</saml:NameID>'),
    ),
    requested('<md:RequestedAttribute Name="0"/>'),
  ];
  const files = [...repaired, ...dropped].map((change, index) => [
    `${index}.xml`,
    change(sp(`odd${index}`, { registrar: REGISTRAR })),
  ]);
  const it = await importing(Object.fromEntries(files), {}, { algorithm: 'rsa-2048' });
  expect((await it.publish()).built.sources[1].dropped).toBe(dropped.length);
  for (const [name, accepts] of Object.entries(CONSUMERS)) {
    expect(
      await accepts(it.path('aggregates/current/all.xml'), it.certificateFile, id('own')),
      name,
    ).toBe(true);
  }
});

test.each(['rsa-2048', 'rsa-4096', 'ec-p256', 'ec-p384'])(
  'xmlsec1 and Shibboleth accept %s',
  async (algorithm) => {
    const it = await federation({ algorithm, entities: entities() });
    await it.publish();
    for (const name of ['xmlsec1', 'shibboleth'])
      expect(
        await CONSUMERS[name](it.path('aggregates/current/all.xml'), it.certificateFile, ENTITY),
        name,
      ).toBe(true);
  },
);

test.skipIf(!hasData)(
  'Shibboleth loads what ADFS and Entra emit, signed and with validation on',
  async () => {
    const vendors = Object.fromEntries(
      ['adfs-v4.xml', 'entra-bom.xml'].map((name) => [
        name,
        readFileSync(join(DATA, 'vendors', name)),
      ]),
    );
    const it = await federation({ entities: vendors });
    await it.publish();
    expect(it.requested()).toHaveLength(2);
    for (const entityID of it.requested())
      expect(
        await CONSUMERS.shibboleth(
          it.path('aggregates/current/all.xml'),
          it.certificateFile,
          entityID,
        ),
      ).toBe(true);
  },
);

/** Keys, endpoints and scopes by entityID, found with no code of ours. */
function trustIn(xml) {
  const found = new Map();
  for (const entity of xml.split(/<(?:md:)?EntityDescriptor\s/).slice(1)) {
    const values =
      entity.match(
        /(?<=X509Certificate>)[^<]{99,}|(?<=\sLocation=")[^"]*|(?<=Scope[^<>]{0,99}>)\s*[^<\s][^<]*/g,
      ) ?? [];
    const hash = createHash('sha256').update(
      values.map((value) => value.replace(/\s|&#13;/g, '')).join(),
    );
    found.set(/entityID="([^"]*)"/.exec(entity)[1], hash.digest('hex'));
  }
  return found;
}

test.skipIf(!hasData)(
  '5,000 real entities are released intact, and xmlsec1 accepts them under our key alone',
  { timeout: 600_000 },
  async () => {
    const folder = scratch();
    execFileSync('tar', [
      '-xzf',
      join(DATA, 'edugain-2020.tar.gz'),
      '-C',
      folder,
      '--strip-components=1',
    ]);
    const it = await federation({
      algorithm: 'rsa-3072',
      configuration: { sources: [{ name: 'edugain', kind: 'import', path: folder }] },
    });
    const { released } = await it.publish();
    expect(released.aggregates[0].entities).toBe(4995);
    const original = new Map(
      readdirSync(folder).flatMap((name) => [...trustIn(readFileSync(join(folder, name), 'utf8'))]),
    );
    const published = [...trustIn(it.published())];
    const altered = published.filter(([entityID, hash]) => original.get(entityID) !== hash);
    // That one loses its scopes that have an @ in them.
    expect([published.length, altered.map(([entityID]) => entityID)]).toEqual([
      4995,
      ['https://wayf.aau.dk'],
    ]);
    const file = join(released.folder, 'all.xml');
    expect(await CONSUMERS.xmlsec1(file, it.certificateFile)).toBe(true);
    expect(
      await CONSUMERS.xmlsec1(file, softwareKey({ algorithm: 'rsa:3072' }).certificateFile),
    ).toBe(false);
    expect(await CONSUMERS.shibboleth(file, it.certificateFile, published.at(-1)[0])).toBe(true);
  },
);
