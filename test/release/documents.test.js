import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { stripperOf } from '../../dist/core/edits/strip.js';
import { reviewRequest, rewrapCertificate } from '../../dist/index.js';
import { execute, failureOf, MAIN } from '../support/cli.js';
import { entityAttribute, idp, MD, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import {
  DAY,
  damagedFilesIn,
  documentOf,
  documentsIn,
  editJson,
  expiryOf,
  hashOf,
  inCurrent,
  inodeOf,
  xmlsecAccepts,
} from './published.js';

const NOW = Date.parse('2030-01-01T00:00:00Z');
const NORTH = 'https://idp.north.example.org/idp';
const LOCAL = 'https://federation.example.org/local';
const CATEGORY = 'http://macedir.org/entity-category';
const NOTE = '<x:Note xmlns:x="urn:example:local">for members</x:Note>';
const notesOf = (review, pattern) => review.notes.filter((note) => pattern.test(note));

test('a group Name is any text, and only a real change of it is noted', async () => {
  const groupName = 'Fédération <"a" & b> $& 😀';
  const it = await federation({ configuration: { aggregates: [{ name: 'all', groupName }] } });
  expect(notesOf((await it.publish()).review, /Name/)).toEqual([]);
  expect(it.published()).toContain('Name="Fédération &lt;&quot;a&quot; &amp; b> $&amp; 😀"');
  expect(await xmlsecAccepts(it, ['all.xml'])).toEqual([true]);
  it.configure({
    aggregates: [
      { name: 'all', groupName: 'b' },
      { name: 'new', groupName: 'c d' },
    ],
  });
  expect(notesOf((await it.publish()).review, /Name/)).toEqual([
    `the group Name of all changes from ${JSON.stringify(groupName)} to b`,
    'the new aggregate new has the group Name "c d"',
  ]);
});

test("an aggregate's own validity holds for its documents, the policy and the release", async () => {
  const withValidity = (validity) => ({
    aggregates: [{ name: 'all' }, { name: 'export', validity }],
  });
  const it = await federation({
    now: NOW,
    configuration: { ...withValidity('P7D'), mdq: { aggregate: 'export' } },
  });
  const { released } = await it.publish();
  const files = ['all.xml', 'export.xml', documentOf(NORTH)];
  const [long, short] = ['2030-01-15T00:00:00Z', '2030-01-08T00:00:00Z'];
  expect(files.map((name) => expiryOf(it, name))).toEqual([long, short, short]);
  expect(await xmlsecAccepts(it, files)).toEqual([true, true, true]);
  expect(released.aggregates.map(({ validUntil }) => validUntil)).toEqual([undefined, short]);
  it.now += 1000;
  it.configure(withValidity('P7DT1H'));
  await it.build();
  expect(notesOf((await it.sign()).review, /validity/)).toEqual([
    'the validity of export changes from 604800 seconds to 608400 seconds',
  ]);
  it.configureSigner({ policy: { minValidity: 'P10D' } });
  expect(reviewRequest(it.options).refusal.message).toMatch(
    /the aggregate export is valid for 7 days, shorter than minValidity/,
  );
  it.now += 8 * DAY;
  expect((await failureOf(it.release())).code).toBe('expired');
});

describe('strip', () => {
  const strip = {
    attributes: [{ name: LOCAL }, { name: CATEGORY, value: 'urn:example:members' }],
    extensions: ['urn:example:local'],
  };

  test('leaves local content out of one aggregate, its MDQ tree and its discovery feed', async () => {
    const attributes = [
      entityAttribute(LOCAL, 'gold'),
      entityAttribute(CATEGORY, 'urn:example:members'),
    ]
      .join('')
      .replace('</mdattr:EntityAttributes><mdattr:EntityAttributes>', '');
    const it = await federation({
      entities: { 'a.xml': idp('north', { extensions: attributes + NOTE }), 'b.xml': sp('b') },
      configuration: {
        extensions: ['urn:example:local'],
        aggregates: [{ name: 'all' }, { name: 'export' }],
        mdq: { aggregate: 'export' },
        discovery: { aggregate: 'export', format: 'pyff' },
      },
    });
    await it.publish();
    const local = /gold|urn:example|EntityAttributes/;
    const derived = ['export.xml', documentOf(NORTH), 'discovery.json'];
    for (const name of derived) expect(it.published(name), name).toMatch(local);
    it.configure({ aggregates: [{ name: 'all' }, { name: 'export', strip }] });
    const { review } = await it.publish();
    expect(review.changes).toEqual([]);
    expect(notesOf(review, /strip/)).toEqual([
      `export now strips the entity attribute ${LOCAL}`,
      `export now strips the value urn:example:members of the entity attribute ${CATEGORY}`,
      'export now strips the extensions in the namespace urn:example:local',
    ]);
    for (const name of derived) {
      expect(it.published(name), name).toContain(NORTH);
      expect(it.published(name), name).not.toMatch(local);
    }
    for (const text of [it.published(), it.read('request/export.xml')])
      expect(text).toMatch(/gold.*for members|for members.*gold/s);
    expect(await xmlsecAccepts(it, ['all.xml', ...derived.slice(0, 2)])).toEqual([
      true,
      true,
      true,
    ]);
    it.configure({
      aggregates: [{ name: 'all' }, { name: 'export', strip: { ...strip, extensions: [] } }],
    });
    await it.build();
    expect(notesOf(reviewRequest(it.options).review, /strip/)).toEqual([
      'export no longer strips the extensions in the namespace urn:example:local',
    ]);
  });

  const entity = (inner, attributes = '') =>
    `<md:EntityDescriptor${attributes} entityID="urn:e">${inner}</md:EntityDescriptor>`;
  const X = ' xmlns:ns1="urn:example:local"';
  const stripped = (text) => stripperOf(strip)(Buffer.from(text))?.text;

  test('removes attributes of the namespace, and the containers that it empties', () => {
    const role = `<md:SPSSODescriptor${X} ns1:a="b"><md:Extensions><ns1:A></ns1:A></md:Extensions></md:SPSSODescriptor>`;
    expect(stripped(entity(role))).toBe(entity('<md:SPSSODescriptor></md:SPSSODescriptor>'));
  });

  test.each([
    `<md:NameIDFormat>urn:a<ns1:A${X}></ns1:A>b</md:NameIDFormat>`,
    `<ds:KeyInfo xmlns:ds="http://www.w3.org/2000/09/xmldsig#"><ns1:A${X}></ns1:A></ds:KeyInfo>`,
  ])('changes no value and no key: %s', (inner) => {
    expect(stripped(entity(inner))).toBe(entity(inner));
  });

  test('does not parse an entity that it cannot affect', () => {
    expect(stripped(`<not XML ${CATEGORY}`)).toBeUndefined();
  });
});

test('several MDQ trees and discovery feeds each hold their own aggregate', async () => {
  const it = await federation({
    entities: { 'a.xml': idp('north'), 'b.xml': idp('test'), 'c.xml': sp('c') },
  });
  const key = await it.newKey('mdq');
  it.configureSigner({ keys: [it.key.held, key.held] });
  it.configure({
    gzip: true,
    aggregates: [{ name: 'all' }, { name: 'export', select: { entityIDs: [NORTH] } }],
    mdq: [
      { aggregate: 'all' },
      { aggregate: 'export', path: 'a/b/entities', certificate: key.certificate },
    ],
    discovery: [{}, { aggregate: 'export', format: 'pyff', file: 'thiss.json' }],
  });
  const { review, released } = await it.publish();
  expect(review.aggregates.map(({ name }) => name).sort()).toEqual([
    '(mdq a/b/entities)',
    '(mdq)',
    'all',
    'export',
  ]);
  expect(review.keys).toMatchObject([
    { signs: ['all', 'export', 'each entity of all'], documents: 5 },
    { signs: ['each entity of export in a/b/entities/'], documents: 1 },
  ]);
  expect(released.mdq).toEqual({ aggregate: 'all', key: it.key.fingerprint });
  expect(released.mdqTrees[1]).toEqual({
    aggregate: 'export',
    key: key.fingerprint,
    path: 'a/b/entities',
  });
  const second = documentOf(NORTH, 'a/b/entities');
  expect(documentsIn(it, 'a/b/entities')).toEqual([second]);
  expect(await xmlsecAccepts(it, [...documentsIn(it), second])).toEqual([true, true, true, false]);
  expect(await xmlsecAccepts(it, [second], key)).toEqual([true]);
  expect(JSON.parse(it.published('discovery.json'))).toHaveLength(2);
  expect(JSON.parse(it.published('thiss.json'))).toMatchObject([
    { entityID: NORTH, title: 'north IdP' },
  ]);
  expect(it.published('index.html')).toMatch(/<code>a\/b\/<\/code>.*href="thiss.json"/s);
  it.write({ [`aggregates/current/${second}`]: 'damaged' });
  expect(damagedFilesIn(released.folder)).toEqual([second]);
  it.configure({ mdq: { aggregate: 'export', renewBefore: 'P7D' } });
  await it.build();
  expect(notesOf(reviewRequest(it.options).review, /MDQ/)).toEqual([
    'the aggregate of the MDQ tree entities/ changes from all to export',
    'renewBefore of the MDQ tree entities/ changes from none to P7D',
    'the MDQ tree a/b/entities/ is no longer published',
  ]);
});

test('the signer refuses a request that asks for documents which build would not', async () => {
  const it = await federation({ configuration: { mdq: { aggregate: 'all' } } });
  await it.build();
  const honest = it.read('request/request.json');
  for (const [forge, problem] of [
    [({ aggregates }) => (aggregates[0].strip = { extensions: [MD] }), /cannot strip/],
    [
      ({ aggregates }) => (aggregates[0].validUntil = '2999-01-01T00:00:00Z'),
      /longer than the request/,
    ],
    [({ aggregates }) => (aggregates[0].validUntil = '2020-02-30T00:00:00Z'), /calendar/],
    [({ mdqTrees }) => (mdqTrees[0].path = '../entities'), /must be a folder/],
    [({ mdqTrees }) => (mdqTrees[0].path = 'trust'), /clashes/],
    [({ mdqTrees }) => mdqTrees.push(mdqTrees[0]), /clashes/],
    [({ mdqTrees }) => (mdqTrees[0].carried = 'AQ=='), /without renewBefore/],
    [(manifest) => delete manifest.mdq, /two ways/],
    [
      (manifest) => (manifest.discoveryFeeds = [{ file: 'release.json', sha256: manifest.index }]),
      /clashes/,
    ],
    [(manifest) => (manifest.version = 1), /mdqTrees is not in this version/],
  ]) {
    it.write({ 'request/request.json': honest });
    editJson(it, 'request/request.json', forge);
    expect(await failureOf(() => reviewRequest(it.options))).toMatchObject({
      code: 'bad-request',
      message: expect.stringMatching(problem),
    });
  }
});

test('a request of version 1 is answered with nothing that version 1 lacks', async () => {
  const it = await federation({ configuration: { mdq: { aggregate: 'all' } } });
  await it.build();
  editJson(it, 'request/request.json', (manifest) =>
    Object.assign(manifest, { version: 1, mdqTrees: undefined }),
  );
  await it.sign();
  const response = JSON.parse(it.read('response.json'));
  const record = JSON.parse(atob(response.record.payload));
  expect([response.version, record.version]).toEqual([1, 1]);
  expect(
    [response, record, record.aggregates[0], record.mdq].map((one) => Object.keys(one).join()),
  ).toEqual([
    'version,record,aggregates,entities',
    'version,publisher,request,createdAt,validUntil,cacheDuration,signedAt,aggregates,mdq,journal',
    'name,entities,digest,key',
    'aggregate,key',
  ]);
  await it.release();
  expect(await xmlsecAccepts(it, ['all.xml', documentOf(NORTH)])).toEqual([true, true]);
});

describe('a parallel rollover', () => {
  const FILES = ['all.xml', documentOf(NORTH)];
  const NEXT_FILES = FILES.map((name) => `next/${name}`);
  const signedBy = async (it, key) =>
    (await xmlsecAccepts(it, [...FILES, ...NEXT_FILES], key)).join();

  async function rolling() {
    const it = await federation({
      now: NOW,
      configuration: { gzip: true, mdq: { aggregate: 'all', renewBefore: 'P7D' } },
    });
    const next = await it.newKey('next');
    await it.publish();
    it.now += 1000;
    it.configure({
      rollover: { certificate: next.certificate, flagDay: '2030-01-02', parallel: true },
    });
    it.configureSigner({ keys: [it.key.held, next.held] });
    return { it, next };
  }

  test('publishes everything under both keys, before and after Flag Day, until it is removed', async () => {
    const { it, next } = await rolling();
    const { review, released } = await it.publish();
    expect(notesOf(review, /parallel rollover starts/)).toHaveLength(1);
    expect(review.keys.map(({ documents }) => documents)).toEqual([1, 3]);
    expect(released.parallel).toEqual({ key: next.fingerprint });
    expect(await signedBy(it, it.key)).toBe('true,true,false,false');
    expect(await signedBy(it, next)).toBe('false,false,true,true');
    expect(gunzipSync(readFileSync(inCurrent(it, 'next/all.xml.gz'))).toString()).toBe(
      it.published('next/all.xml'),
    );
    expect(it.published('index.html')).toContain('href="next/all.xml"');
    expect(JSON.parse(it.published('release.json')).history.at(-1).sha256).toEqual({
      'all.xml': hashOf('sha256', it.published()),
      'next/all.xml': hashOf('sha256', it.published('next/all.xml')),
    });
    it.now += DAY;
    const kept = inodeOf(it, NEXT_FILES[1]);
    await it.publish();
    expect(await signedBy(it, next)).toBe('true,true,true,true');
    expect(inodeOf(it, NEXT_FILES[1])).toBe(kept);
    it.now += 1000;
    it.configure({ certificate: next.certificate, rollover: undefined });
    expect(notesOf((await it.publish()).review, /parallel rollover ends/)).toHaveLength(1);
    expect(existsSync(inCurrent(it, 'next'))).toBe(false);
  });

  test('needs the next key in the signer, and ends if that key is compromised', async () => {
    const { it, next } = await rolling();
    await it.build();
    await it.sign();
    it.configureSigner({ keys: [it.key.held], retiredKeys: next.certificate });
    expect(reviewRequest(it.options).refusal.message).toMatch(/signing-key/);
    it.write({ 'compromised.txt': next.fingerprint });
    expect((await failureOf(it.release())).code).toBe('key-mismatch');
    it.now += 1000;
    await it.publish();
    expect(existsSync(inCurrent(it, 'next'))).toBe(false);
    expect(it.warnings.join()).toMatch(/Nothing is published under next\//);
  });

  test('goes on under the next key alone if the old one is compromised', async () => {
    const { it, next } = await rolling();
    it.write({ 'compromised.txt': it.key.fingerprint });
    await it.publish();
    expect(await signedBy(it, next)).toBe('true,true,true,true');
  });
});

test('everything in a release can be read by a web server, whatever the umask', async () => {
  const it = await federation({
    configuration: {
      releases: 'www/md',
      gzip: true,
      discovery: true,
      mdq: { aggregate: 'all', path: 'a/entities' },
    },
  });
  await it.build();
  await it.sign();
  const args = [
    '-c',
    'umask 077; exec "$@"',
    'sh',
    process.execPath,
    MAIN,
    'release',
    'request',
    'response.json',
  ];
  expect(await execute('sh', args, { cwd: it.folder })).toMatchObject({ status: 0 });
  const names = readdirSync(it.path('www'), { recursive: true }).filter(
    (name) => !name.includes('.lock'),
  );
  const modes = ['', ...names].map((name) => statSync(it.path('www', name)).mode.toString(8));
  expect(new Set(modes)).toEqual(new Set(['40755', '100644']));
});

test('a file that did not change is linked, unless the earlier one is damaged', async () => {
  const it = await federation({ configuration: { discovery: true } });
  await it.publish();
  const names = ['discovery.json', 'trust/bundle.pem', 'all.xml'];
  const before = names.map((name) => inodeOf(it, name));
  it.write({ 'aggregates/current/trust/bundle.pem': 'damaged' });
  const { released } = await it.publish();
  expect(names.map((name, at) => inodeOf(it, name) === before[at])).toEqual([true, false, false]);
  expect(damagedFilesIn(released.folder)).toEqual([]);
});

test('release says that it published, though the receipt cannot be written', async () => {
  const it = await federation();
  await it.build();
  await it.sign();
  mkdirSync(it.path('stick/release.json'), { recursive: true });
  const { id, warnings } = await it.release({ receipt: it.path('stick') });
  expect(warnings).toEqual([
    expect.stringContaining(`${id} is published, but its receipt was not written`),
  ]);
  expect(it.warnings).toContain(warnings[0]);
  expect(JSON.parse(it.published('release.json')).id).toBe(id);
});

test('a re-wrap is announced in trust/ and on the page, whose links all lead to files', async () => {
  const it = await federation();
  const out = it.path('keys/new.pem');
  await rewrapCertificate({ key: it.key.uri, cert: it.key.file, out, access: it.access });
  it.configure({ nextCertificate: out, gzip: true, discovery: { file: 'idps.json' } });
  await it.publish();
  const file = `trust/${it.key.fingerprint.slice(0, 16)}.rewrap.pem`;
  expect(it.published(file)).toBe(it.read('keys/new.pem'));
  const links = [...it.published('index.html').matchAll(/<a href="([^"#:]+)"/g)].map(
    ([, to]) => to,
  );
  expect(links).toEqual(expect.arrayContaining([file, 'idps.json']));
  expect(links.filter((to) => !existsSync(inCurrent(it, to)))).toEqual([]);
});

test('build says to generate a key when there is no certificate', async () => {
  const it = await federation();
  rmSync(it.certificateFile);
  expect(await failureOf(it.build())).toMatchObject({
    code: 'file-missing',
    message: expect.stringContaining('fedsign key generate'),
  });
});
