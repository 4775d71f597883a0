import { spawnSync } from 'node:child_process';
import { createHash, verify } from 'node:crypto';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  symlinkSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { listMigrations, verifyFile } from '../../dist/index.js';
import { execute, failureOf, MAIN } from '../support/cli.js';
import { anyKey, entityAttribute, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';

const DAY = 86_400_000;
const listing = (it) => [
  readlinkSync(it.path('aggregates/current')),
  readdirSync(it.releases, { recursive: true }).sort(),
  it.published(),
];

describe('a release', () => {
  test('has the shape that consumers need', async () => {
    const name = 'a&#13;b\u0085c\u2028d\u2029e<!-- x --><?pi?>';
    const it = await federation({
      now: '2030-01-01T10:00:00.750Z',
      entities: { 'z.xml': idp('a', { name }), 'a.xml': sp('z') },
      configuration: { aggregates: [{ name: 'all', groupName: 'urn:x:group' }] },
    });
    await it.publish();
    const xml = it.published();
    expect(xml).toMatch(
      /^<\?xml version="1.0" encoding="UTF-8"\?>\n<md:EntitiesDescriptor xmlns:md="[^"]*" ID="_20300101T100000Z-all" Name="urn:x:group" cacheDuration="PT6H" validUntil="2030-01-15T10:00:00Z"><ds:Signature /,
    );
    expect(xml).toMatch(
      /<ds:KeyInfo><ds:X509Data><ds:X509Certificate>[^<]*<\/ds:X509Certificate><\/ds:X509Data><\/ds:KeyInfo><\/ds:Signature><md:Extensions><mdrpi:PublicationInfo [^>]*creationInstant="2030-01-01T10:00:00Z"/,
    );
    expect(xml).toContain('>ab&#x85;c&#x2028;d&#x2029;e<');
    expect(xml.slice(1)).not.toMatch(/\r|&#xD;|<!--|<\?/);
    expect(it.requested()).toEqual([
      'https://idp.a.example.org/idp',
      'https://sp.z.example.org/sp',
    ]);
  });

  test('lists every file in SHA256SUMS, and holds JSON that its schemas accept', async () => {
    const it = await federation({
      configuration: { gzip: true, discovery: true, mdq: { aggregate: 'all' } },
    });
    const { released } = await it.publish();
    const checked = await execute('sha256sum', ['-c', 'SHA256SUMS'], { cwd: released.folder });
    const files = readdirSync(released.folder, { recursive: true }).filter(
      (name) => !['SHA256SUMS', 'trust', 'entities'].includes(name),
    );
    expect(checked.stdout.trim().split('\n').sort()).toEqual(
      files.map((name) => `${name}: OK`).sort(),
    );
    for (const name of ['all.xml', 'discovery.json'])
      expect(gunzipSync(readFileSync(`${released.folder}/${name}.gz`)).toString()).toBe(
        it.published(name),
      );
    const isIndexLine = createRequire(import.meta.url)(
      '../../dist/core/formats/validators/index.cjs',
    );
    expect(
      it
        .published('entities.jsonl')
        .trim()
        .split('\n')
        .map((line) => isIndexLine(JSON.parse(line))),
    ).toEqual(Array(6).fill(true));
  });

  test("carries the ceremony's record in a DSSE envelope, and the response carries no metadata", async () => {
    const it = await federation({ algorithm: 'rsa-2048' });
    const { built } = await it.publish();
    const { payloadType, payload, signatures } = JSON.parse(it.published('release.json')).record;
    const body = Buffer.from(payload, 'base64');
    const encoded = `DSSEv1 ${payloadType.length} ${payloadType} ${body.length} ${body}`;
    expect(
      verify('sha256', Buffer.from(encoded), it.key.pem, Buffer.from(signatures[0].sig, 'base64')),
    ).toBe(true);
    expect(JSON.parse(body).request).toBe(built.hash);
    expect(it.read('response.json').length).toBeLessThan(3000);
  });

  test('has a signed document for each entity, perhaps under a key that the bundle leaves out', async () => {
    const it = await federation();
    const key = await it.newKey('mdq');
    it.configure({ mdq: { aggregate: 'all', certificate: key.certificate } });
    it.configureSigner({ keys: [it.key.held, key.held] });
    await it.publish();
    const entityID = 'https://sp.library.example.org/sp';
    const file = it.path(
      'aggregates/current/entities',
      `${createHash('sha1').update(entityID).digest('hex')}.xml`,
    );
    expect(await verifyFile(file, { trust: [key.file] })).toMatchObject({
      name: entityID,
      entities: 1,
    });
    expect(
      (
        await failureOf(
          verifyFile(file, { trust: [it.path('aggregates/current/trust/bundle.pem')] }),
        )
      ).code,
    ).toBe('untrusted-signature');
    expect(it.published(`trust/${key.fingerprint.slice(0, 16)}.pem`)).toBe(key.pem);
  });

  test('offers IdPs for discovery, but not those that hide', async () => {
    const hidden = entityAttribute(
      'http://macedir.org/entity-category',
      'http://refeds.org/category/hide-from-discovery',
    );
    const logo =
      '<mdui:Logo height="16" width="32">https://a.example.org/l.png</mdui:Logo></mdui:UIInfo>';
    const entities = {
      'a.xml': idp('a').replace('</mdui:UIInfo>', logo),
      'b.xml': idp('b', { extensions: hidden }),
      'c.xml': sp('c'),
    };
    const it = await federation({ entities, configuration: { discovery: true } });
    await it.publish();
    expect(JSON.parse(it.published('discovery.json'))).toEqual([
      {
        entityID: 'https://idp.a.example.org/idp',
        DisplayNames: [{ value: 'a IdP', lang: 'en' }],
        Logos: [{ value: 'https://a.example.org/l.png', height: '16', width: '32' }],
      },
    ]);
  });

  test("keeps findings out of its page, though the request's has them", async () => {
    const it = await federation();
    const [{ rule }] = (await it.publish()).built.findings;
    expect([
      it.read('request/index.html').includes(rule),
      it.published('index.html').includes(rule),
    ]).toEqual([true, false]);
  });

  test('can be made again without harm, also after the link is lost', async () => {
    const it = await federation();
    await it.publish();
    const before = listing(it);
    await it.release();
    rmSync(it.path('aggregates/current'));
    await it.release();
    expect(listing(it)).toEqual(before);
  });

  test('that was written and never went out is dated by when it does', async () => {
    const it = await federation({ now: Date.parse('2030-01-01T00:00:00Z') });
    const { released } = await it.publish();
    it.now += DAY;
    it.register({ 'idp.xml': idp('north', { keys: [anyKey(), softwareKey()] }) });
    await it.publish();
    rmSync(released.current);
    symlinkSync(released.folder, released.current);
    it.now += DAY;
    await it.release();
    expect(listMigrations(it.options)[0]).toMatchObject({
      stage: 'new-key-propagating',
      changedAt: '2030-01-03T00:00:00Z',
    });
  });
});

describe('release refuses, and leaves all as it was,', () => {
  const editResponse = (it, change) => {
    const response = JSON.parse(it.read('response.json'));
    change(response);
    it.write({ 'response.json': JSON.stringify(response) });
  };

  test.each([
    ['a response to another request', (it) => it.build(), 'wrong-request'],
    ['an expired response', (it) => Object.assign(it, { now: Date.now() + 15 * DAY }), 'expired'],
    [
      'a request whose bytes have changed',
      (it) => it.write({ 'request/all.xml': it.read('request/all.xml').replace('/acs', '/ACS') }),
      'request-changed',
    ],
    ['a changed index', (it) => it.write({ 'request/entities.jsonl': '' }), 'request-changed'],
    [
      'a changed discovery feed',
      (it) => it.write({ 'request/discovery.json': '[]' }),
      'request-changed',
    ],
    [
      'an edited record',
      (it) =>
        editResponse(
          it,
          ({ record }) =>
            (record.payload = btoa(atob(record.payload).replace('"entities":2', '"entities":3'))),
        ),
      'bad-response',
    ],
    [
      'a wrong signature',
      (it) => editResponse(it, (response) => (response.aggregates = [response.entities[0]])),
      'bad-response',
    ],
    [
      'a missing signature',
      (it) => editResponse(it, ({ entities }) => entities.pop()),
      'bad-response',
    ],
    [
      "entities' signatures in the wrong order",
      (it) => editResponse(it, ({ entities }) => entities.reverse()),
      'second-opinion',
    ],
    [
      'a response that is cut short',
      (it) => it.write({ 'response.json': it.read('response.json').slice(0, 99) }),
      'bad-response',
    ],
    [
      'a key that was declared compromised since the build',
      (it) => it.write({ 'compromised.txt': anyKey().fingerprint }),
      'compromised-key',
    ],
    [
      'a signing key that was declared compromised',
      (it) => it.write({ 'compromised.txt': it.key.fingerprint }),
      'compromised-key',
    ],
    [
      'a key that is not the configured one',
      (it) => it.configure({ certificate: anyKey().certificateFile }),
      'bad-response',
    ],
  ])('%s', async (_, mishap, code) => {
    const it = await federation({
      configuration: { discovery: true, gzip: true, mdq: { aggregate: 'all' } },
    });
    await it.publish();
    await it.build();
    await it.sign();
    const before = listing(it);
    await mishap(it);
    expect(await failureOf(it.release())).toMatchObject({ code, exitCode: 1 });
    expect(listing(it)).toEqual(before);
  });

  test('a response older than the current release', async () => {
    const it = await federation();
    await it.publish();
    const old = { request: it.path('old'), response: it.path('old.json') };
    for (const name of ['request', 'response']) cpSync(it[name], old[name], { recursive: true });
    await it.publish();
    expect((await failureOf(it.release({ ...old, clockWasWrong: true }))).code).toBe(
      'older-release',
    );
  });
});

describe('one clear message, the right exit code, and the published release as it was', () => {
  const expectFailure = ({ status, stderr }, code, message) => {
    expect(stderr.match(/^error: .*/gm), stderr).toEqual([expect.stringMatching(message)]);
    expect(stderr).not.toMatch(/^\s+at /m);
    expect(status).toBe(code);
  };

  test.each([
    ['a wrong PIN', () => ({ FEDSIGN_PIN: 'wrong-pin' }), 3, /PIN/],
    [
      'a missing token',
      (it) =>
        it.configureSigner({ keys: [{ ...it.key.held, uri: 'pkcs11:token=gone;object=signing' }] }),
      3,
      /gone/,
    ],
    [
      'a certificate of another key',
      (it) => it.write({ 'keys/signing.pem': anyKey().pem }),
      1,
      /key/,
    ],
    [
      'a key in the token that is not the certificate',
      async (it) =>
        it.configureSigner({ keys: [{ ...it.key.held, uri: (await it.newKey('other')).uri }] }),
      1,
      /not the (?:key|cert)|does not/,
    ],
    [
      'a key file',
      (it) => it.configureSigner({ keys: [{ ...it.key.held, uri: anyKey().keyFile }] }),
      2,
      /file/,
    ],
    [
      'a schema-invalid entity',
      (it) => it.register({ 'sp.xml': sp('x').replace(' index="1"', '') }),
      1,
      /sp.xml:6: .*index/,
    ],
  ])('for %s', async (_, mishap, code, message) => {
    const it = await federation();
    await it.publish();
    const before = listing(it);
    expectFailure(await it.cli(['run'], await mishap(it)), code, message);
    expect(listing(it)).toEqual(before);
  });

  test
    .skipIf(spawnSync('unshare', ['-rm', 'true']).status !== 0)
    .each(['aggregates', 'ceremony', 'cache'])('for a full disk under %s', async (folder) => {
    const it = await federation();
    await it.publish();
    mkdirSync(it.path(folder), { recursive: true });
    it.register({ 'new.xml': sp('new') });
    // A real file system of 1 MiB, filled but for a page, and then given room again.
    const script = `cp -a ${folder} saved && mount -t tmpfs -o size=1m none ${folder} && cp -a saved/. ${folder}/ || exit 9
      cat /dev/zero >${folder}/filler 2>/dev/null; truncate -s -4096 ${folder}/filler
      "$@" run >/dev/null; status=$?
      grep -c sp.new aggregates/current/all.xml; "$@" status --json 2>/dev/null | grep -q '"verified": *true' && "$@" journal verify >/dev/null && echo sound
      rm ${folder}/filler; "$@" run >/dev/null && grep -c sp.new aggregates/current/all.xml; exit $status`;
    const result = await execute(
      'unshare',
      ['-rm', 'sh', '-c', script, 'sh', process.execPath, MAIN],
      {
        cwd: it.folder,
        env: it.token.env,
      },
    );
    expectFailure(result, 3, new RegExp(`disk is full at .*/${folder}`));
    expect(result.stdout).toMatch(/^0\nsound\n[1-9]\n$/);
  });
});
