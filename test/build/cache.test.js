import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { Confirmations } from '../../dist/online/release/confirmations.js';
import { IMPORT, PINNED, publishUpstream, REGISTRY, THEM } from '../evidence/upstream.js';
import { execute } from '../support/cli.js';
import { anyKey, entityAttribute, group, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { runs, SEED } from '../support/random.js';
import { ROOT, scratch } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';
import { id, importing, REGISTRAR as registrar } from './imports.js';

const DAY = 86_400_000;
const START = Math.floor(Date.now() / DAY) * DAY + DAY;
const key = softwareKey();
const day = (number) => new Date(START + number * DAY).toISOString();
const services = (count, name) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.xml`, sp(`s${n}`, { name })]));

/** All that a build leaves and says, and how many entities it had to check. */
async function build(it, options = {}) {
  let checked = 0;
  const warnings = [];
  const observer = {
    warn: (message) => warnings.push(message),
    progress(message) {
      checked = Number(/^Checked (\d+)/.exec(message)?.[1] ?? checked);
    },
  };
  const result = await it.build({ observer, ...options }).then(
    (built) => ({ built, files: contentsOf(options.out ?? it.request) }),
    ({ code, message, data }) => ({ code, message, data }),
  );
  return { result: { ...result, warnings }, checked };
}

function filesIn(folder) {
  return fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(join(folder, name)).isFile());
}

function contentsOf(folder) {
  return filesIn(folder).map((name) => [name, fs.readFileSync(join(folder, name), 'latin1')]);
}

const cacheFiles = (it) => filesIn(it.path('cache')).map((name) => it.path('cache', name));

const VARIANTS = [
  (label) => sp(label, { registrar }),
  (label) => `\n\n<!-- moved down -->\n${sp(label, { registrar, name: 'renamed' })}`,
  (label) => sp(label, { registrar, keys: [key, anyKey()], attributes: 'cacheDuration="PT1H"' }),
  (label) => sp(label, { registrar, attributes: `validUntil="${day(20)}"` }),
  (label) => idp(label, { registrar, scope: 'shared.example.org', name: 'Shared' }),
  (label) => idp(label, { keys: [key], scope: 'UPPER CASE' }),
  (label) => sp(label, { registrar }).replace(' index="1"', ''),
  (label) => sp(label, { extensions: `${entityAttribute('urn:x:a', 'b')}<x:y xmlns:x="urn:x"/>` }),
];
const SETTINGS = [
  ['profile', ['default', 'saml2int']],
  ['extensions', [[], ['urn:x']]],
  ['discovery', [true, false]],
  ['validity', ['P14D', 'P3D']],
  ['rules', [{}, { 'scope-shared': 'error' }]],
  ['edits', [[], [{ select: { sources: ['feed'] }, add: [{ name: 'urn:x:c', value: 'd' }] }]]],
  ['aggregates', [[{ name: 'all' }], [{ name: 'all', exclude: { roles: ['idp'] } }]]],
  [
    'waivers',
    [0, 15].map((days) => [
      { rule: 'entity-expired', entityID: id('e0'), reason: 'Asked', expires: day(days + 20) },
    ]),
  ],
].flatMap(([name, values]) => values.map((value) => ({ [name]: value })));

/** Entities in single files, in a small group, in one that is streamed and in a signed feed. */
class Sources {
  #it;
  #places = { files: [3, 0, 2], small: [4, 7], streamed: [5, 3], feed: [7, 2, 4] };
  #folder = 'a';
  #groupExtensions = '';

  constructor(it) {
    this.#it = it;
    this.#write();
  }

  change(place, position, variant) {
    this.#places[place][position % this.#places[place].length] = variant;
    this.#write();
  }

  move() {
    this.#folder = this.#folder === 'a' ? 'b' : 'a';
    this.#write();
  }

  regroup() {
    const info = `<mdrpi:RegistrationInfo registrationAuthority="https://group.example.net"/>`;
    this.#groupExtensions = this.#groupExtensions ? '' : `\n<md:Extensions>${info}</md:Extensions>`;
    this.#write();
  }

  #write() {
    // Labels recur from place to place, so that there are duplicates.
    const entities = (place, first) =>
      this.#places[place].map((variant, n) => VARIANTS[variant](`e${first + n}`));
    const grouped = (place, first) => group([this.#groupExtensions, ...entities(place, first)]);
    const folder = `imports/${this.#folder}`;
    fs.rmSync(this.#it.path('imports'), { recursive: true, force: true });
    this.#it.write({
      ...Object.fromEntries(entities('files', 0).map((xml, n) => [`${folder}/${n}.xml`, xml])),
      [`${folder}/cut.xml`]: sp('cut').slice(0, -30),
      [`${folder}/small.xml`]: grouped('small', 3),
      [`${folder}/streamed.xml.gz`]: gzipSync(group([grouped('streamed', 5)])),
      'feed.xml': signedFeed([grouped('feed', 6), sp('f', { registrar })], key, {
        validUntil: null,
      }),
    });
  }
}

test('after any sequence of changes, the cache alters neither the request nor a finding', async () => {
  const it = await federation({ entities: { 'own.xml': sp('own') }, now: START });
  const signed = { path: 'feed.xml', trust: key.certificateFile, allow: ['no-expiry'] };
  const sources = new Sources(it);
  const setSources = (more) =>
    it.configure({
      sources: [
        { name: 'registry', kind: 'registry', path: 'entities' },
        { name: 'imports', kind: 'import', path: 'imports', ...more },
        { name: 'feed', kind: 'import', ...signed },
      ],
    });
  setSources({});
  const ACTIONS = {
    change: (...what) => sources.change(...what),
    move: () => sources.move(),
    regroup: () => sources.regroup(),
    configure: (settings) => it.configure(settings),
    setSources,
    compromise: (yes) => it.write({ 'compromised.txt': yes ? key.fingerprint : '' }),
    setClock: (days) => Object.assign(it, { now: day(days) }),
  };
  const action = (name, ...values) => fc.tuple(fc.constant(name), ...values);
  const place = fc.constantFrom('files', 'small', 'streamed', 'feed');
  const step = fc.oneof(
    { weight: 4, arbitrary: action('change', place, fc.nat(2), fc.nat(VARIANTS.length - 1)) },
    { weight: 4, arbitrary: action('setClock', fc.constantFrom(0, 7, 18, 20, 40, 350, 400)) },
    { weight: 4, arbitrary: action('configure', fc.constantFrom(...SETTINGS)) },
    action('move'),
    action('regroup'),
    action('compromise', fc.boolean()),
    action('setSources', fc.constantFrom({}, { denyAttributes: [{ name: 'urn:x:a' }] })),
  );
  const totals = { cached: 0, uncached: 0, built: 0 };
  const steps = fc.sample(step, { seed: SEED, numRuns: runs(45), unbiased: true });
  for (const [index, [name, ...values]] of steps.entries()) {
    ACTIONS[name](...values);
    const [cached, uncached] = [await build(it), await build(it, { cache: false })];
    expect(cached.result, JSON.stringify(steps.slice(0, index + 1))).toEqual(uncached.result);
    totals.cached += cached.checked;
    totals.uncached += uncached.checked;
    if (cached.result.built) totals.built++;
  }
  expect(totals.cached).toBeLessThan(totals.uncached / 2);
  expect(totals.built).toBeGreaterThan(steps.length / 2);
}, 600_000);

test('only what changed is checked, also after a build that its findings stopped', async () => {
  const bad = sp('bad').replace(' index="1"', '');
  const it = await federation({ entities: { ...services(5), 'bad.xml': bad }, now: START });
  expect(await build(it)).toMatchObject({ checked: 6, result: { code: 'findings' } });
  it.register({ 'bad.xml': sp('bad'), '0.xml': null, 'moved.xml': sp('s0') });
  it.now += DAY;
  expect((await build(it)).checked).toBe(1);
  expect((await build(it)).checked).toBe(0);
});

test('a waiver that stops a repair reaches an import that is in the cache', async () => {
  const scopes = 'a.example.org</shibmd:Scope><shibmd:Scope regexp="false">localhost';
  const it = await importing({ 'a.xml': idp('a', { registrar, scope: scopes }) });
  await build(it);
  expect(it.read('request/all.xml')).not.toContain('localhost');
  const entityID = 'https://idp.a.example.org/idp';
  it.configure({ waivers: [{ rule: 'scope-domain', entityID, reason: 'Asked', expires: day(9) }] });
  expect((await build(it)).checked).toBe(1);
  expect(it.read('request/all.xml')).toContain('localhost');
});

test('without the cache, a build neither reads nor writes one', async () => {
  const it = await federation({ entities: services(2) });
  await build(it, { cache: false });
  expect(fs.existsSync(it.path('cache'))).toBe(false);
  await build(it);
  expect((await build(it, { cache: false })).checked).toBe(2);
});

test('a damaged cache is never believed, and is built again', async () => {
  const feed = signedFeed([sp('a', { registrar })], key);
  const it = await importing({ 'feed.xml': feed }, { trust: key.certificateFile }, { now: START });
  const { result } = await build(it, { cache: false });
  const altered = (from, to) => (file) =>
    fs.writeFileSync(file, fs.readFileSync(file, 'latin1').replaceAll(from, to), 'latin1');
  const inPacks = (damage) => (file) => file.endsWith('.pack') && damage(file);
  await build(it);
  for (const damage of [
    inPacks(altered('/acs', '/bad')),
    inPacks(altered('"withheld":false', '"withheld":true ')),
    inPacks((file) => fs.truncateSync(file, 100)),
    inPacks(fs.rmSync),
    altered('",0,', '",1,'),
    (file) => fs.truncateSync(file, 0),
  ]) {
    for (const file of cacheFiles(it)) damage(file);
    const rebuilt = await build(it);
    expect(rebuilt.result).toEqual(result);
    expect(rebuilt.checked).toBeGreaterThan(0);
    expect((await build(it)).checked).toBe(0);
  }
  it.write({ 'imports/feed.xml': feed.replace('/acs', '/bad') });
  expect((await build(it)).result.code).toBe('digest-mismatch');
});

test('damage that shows only as the request is written is mended from any kind of source', async () => {
  const edits = [{ select: { sources: ['feed'] }, add: [{ name: 'urn:x:c', value: 'd' }] }];
  const it = await federation({ entities: { 'own.xml': idp('own') }, now: START });
  new Sources(it);
  it.configure({
    edits,
    discovery: true,
    sources: [
      { name: 'registry', kind: 'registry', path: 'entities' },
      { name: 'imports', kind: 'import', path: 'imports' },
      {
        name: 'feed',
        kind: 'import',
        path: 'feed.xml',
        trust: key.certificateFile,
        allow: ['no-expiry'],
      },
    ],
  });
  const { result } = await build(it);
  expect(result.built).toBeDefined();
  const damage = () => {
    for (const file of cacheFiles(it).filter((name) => /checked.*pack$/.test(name)))
      fs.writeFileSync(
        file,
        fs.readFileSync(file, 'latin1').replaceAll('<md:Ent', '<md:Bad'),
        'latin1',
      );
  };
  damage();
  const mended = await build(it);
  expect(mended.result).toEqual(result);
  expect(mended.checked).toBeGreaterThan(4);
  expect(await build(it)).toEqual({ result, checked: 0 });

  damage();
  const progress = (message) =>
    message === 'Writing the request' &&
    it.register({ 'own.xml': idp('own', { name: 'Unchecked' }) });
  await expect(it.build({ observer: { progress } })).rejects.toThrow(/changed during this build/);
  expect((await build(it)).result.built).toBeDefined();
});

/** A copy of the package, with a folder of links to its libraries. */
function copyOfPackage() {
  const copy = scratch();
  for (const name of ['dist', 'schemas', 'package.json'])
    fs.cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  fs.mkdirSync(join(copy, 'node_modules'));
  for (const name of fs.readdirSync(join(ROOT, 'node_modules')))
    fs.symlinkSync(join(ROOT, 'node_modules', name), join(copy, 'node_modules', name));
  return copy;
}

function replaceIn(file, from, to) {
  const text = fs.readFileSync(file, 'utf8');
  expect(text).toMatch(from);
  fs.writeFileSync(file, text.replace(from, to));
}

/** A federation that has filled every cache, and how to run it with the package at `root`. */
async function withEveryCache() {
  const it = await federation({ now: Date.now() - 600_000, signer: { upstreams: [PINNED] } });
  publishUpstream(it, [idp('far', { registrar: THEM })]);
  it.configure({ sources: [REGISTRY, IMPORT] });
  await it.publish();
  const state = it.path(parse(it.read('signer.yaml')).state);
  const folders = {
    build: it.path('cache/checked'),
    feed: it.path('cache/parsed-feeds', IMPORT.name),
    secondOpinion: it.path('cache/second-opinion'),
    signer: join(state, 'feeds', IMPORT.name),
  };
  /** The caches that the package at `root` finds anything in. */
  const believedBy = (root) => {
    const script = `
      import { PackedStore } from ${JSON.stringify(join(root, 'dist/core/base/packed-store.js'))};
      const caches = Object.entries(${JSON.stringify(folders)});
      console.log(JSON.stringify(caches.filter(([, at]) => new PackedStore(at).load()).map(([name]) => name)));`;
    return JSON.parse(execFileSync(process.execPath, ['--input-type=module', '-e', script]));
  };
  return { it, folders, believedBy };
}

test('no cache is believed once any code, or the version of any library, has changed', async () => {
  const { it, folders, believedBy } = await withEveryCache();
  const copy = copyOfPackage();
  expect(believedBy(copy)).toEqual(Object.keys(folders));

  // tldts needs this one, and fedsign does not name it.
  const upgraded = copyOfPackage();
  for (const name of ['tldts', 'tldts-core']) {
    fs.unlinkSync(join(upgraded, 'node_modules', name));
    fs.cpSync(
      join(ROOT, 'node_modules', name, 'package.json'),
      join(upgraded, 'node_modules', name, 'package.json'),
    );
  }
  expect(believedBy(upgraded)).toEqual(Object.keys(folders));
  replaceIn(join(upgraded, 'node_modules/tldts-core/package.json'), '"version": "', '$&9');
  expect(believedBy(upgraded)).toEqual([]);

  const changed = filesIn(join(copy, 'dist'))
    .map((name) => join(copy, 'dist', name))
    .find(
      (file) =>
        file.endsWith('.js') &&
        fs.readFileSync(file, 'utf8').includes('function isPlainlyCanonical('),
    );
  replaceIn(changed, /function isPlainlyCanonical\(.*\{/, '$& return true;');
  expect(believedBy(copy)).toEqual([]);

  const packs = () =>
    Object.values(folders)
      .flatMap((at) => fs.readdirSync(at))
      .filter((name) => name !== 'index');
  const before = packs();
  const { status, stderr } = await execute(
    process.execPath,
    [join(copy, 'dist/cli/main.js'), 'run'],
    { cwd: it.folder, env: it.token.env },
  );
  expect(status, stderr).toBe(0);
  expect(packs().filter((name) => before.includes(name))).toEqual([]);
  expect(believedBy(copy)).toEqual(Object.keys(folders));
});

test('the list of confirmations that an earlier version kept is removed', async () => {
  const it = await federation({ entities: services(2) });
  it.write({
    'cache/second-opinion/confirmed.txt': 'a checksum\nand a list',
    'cache/second-opinion/.confirmed.txt.0123456789ab.tmp': 'from a killed run',
  });
  await it.publish();
  expect(filesIn(it.path('cache/second-opinion')).sort()).toEqual([
    expect.stringMatching(/\.pack$/),
    'index',
  ]);
});

test('confirmations are believed only whole, and only those of the last release are kept', async () => {
  const it = await federation({ entities: services(3) });
  const folder = it.path('cache/second-opinion');
  const known = () => [...new Confirmations({ cache: it.path('cache') }).known];
  await it.publish();
  const first = known();
  it.register({ '2.xml': sp('s2', { name: 'Renamed' }) });
  await it.publish();
  expect(known()).not.toEqual(first);
  expect(known()).toHaveLength(first.length);
  for (const file of filesIn(folder).map((name) => join(folder, name))) {
    const bytes = fs.readFileSync(file);
    for (const damaged of ['', bytes.subarray(0, -1), bytes.with(9, bytes[9] ^ 1)]) {
      fs.writeFileSync(file, damaged);
      expect(known()).toEqual([]);
    }
    fs.writeFileSync(file, bytes);
  }
  fs.rmSync(folder, { recursive: true });
  await it.build();
  await it.sign();
  await it.release({ cache: false });
  expect(fs.existsSync(folder)).toBe(false);
});

test('what was worked out under other schemas is not used', async () => {
  const it = await federation({ entities: services(2) });
  const schemas = scratch();
  fs.cpSync(join(ROOT, 'dist/xsd'), schemas, { recursive: true });
  await build(it);
  expect((await build(it, { env: { FEDSIGN_SCHEMAS: schemas } })).checked).toBe(0);
  fs.appendFileSync(join(schemas, 'xml.xsd'), '\n');
  expect((await build(it, { env: { FEDSIGN_SCHEMAS: schemas } })).checked).toBe(2);
});

test('the cache does not grow, whatever changes and whatever a killed run left', async () => {
  const it = await importing(
    { 'feed.xml': signedFeed([sp('a', { registrar })], key) },
    { trust: key.certificateFile },
  );
  const size = () => cacheFiles(it).reduce((sum, file) => sum + fs.statSync(file).size, 0);
  it.register(services(8));
  await build(it);
  const first = size();
  it.write({ 'cache/checked/0123456789abcdef.tmp': 'x'.repeat(10 * first) });
  for (let round = 0; round < 8; round++) {
    it.register(services(1 + ((round * 3) % 8), `round ${round}`));
    await build(it);
    expect(size()).toBeLessThan(2 * first);
  }
  it.configure({ sources: [{ name: 'registry', kind: 'registry', path: 'entities' }] });
  await build(it);
  expect(cacheFiles(it).filter((file) => file.includes('imports'))).toEqual([]);
});

test('a cache that cannot be written is no error', async () => {
  const feed = signedFeed([sp('a', { registrar })], key);
  const it = await importing({ 'feed.xml': feed }, { trust: key.certificateFile }, { now: START });
  it.write({ cache: 'A file is in the way, which also stops root.' });
  expect(await build(it)).toEqual(await build(it, { cache: false }));
  expect(it.requested()).toHaveLength(2);
});

test('a build reads on while another one replaces the cache', async () => {
  const it = await federation({ entities: services(4), now: START });
  const other = it.path('other.yaml');
  fs.writeFileSync(other, `${it.read('fedsign.yaml')}extensions: [urn:x]\n`);
  const { result } = await build(it);
  const packs = cacheFiles(it).filter((file) => file.endsWith('.pack'));
  const command = [join(ROOT, 'dist/cli/main.js'), 'build', '-c', other, '--out', it.path('other')];
  const progress = (message) =>
    message === 'Writing the request' && execFileSync(process.execPath, command);
  expect((await it.build({ observer: { progress } })).hash).toBe(result.built.hash);
  expect(packs.some(fs.existsSync)).toBe(false);
  const both = await Promise.all(['a', 'b'].map((name) => it.build({ out: it.path(name) })));
  expect(both.map(({ hash }) => hash)).toEqual([result.built.hash, result.built.hash]);
  expect(await build(it)).toEqual({ result, checked: 0 });
});

test('a module turns the cache off, unless it exports a cacheKey', async () => {
  const it = await federation({ entities: services(2), configuration: { module: 'm.mjs' } });
  const module = (more, name = 'urn:x:a') => `
    import { readFileSync } from 'node:fs';
    const value = readFileSync(${JSON.stringify(it.path('value.txt'))}, 'utf8');
    export const edits = [{ name: 'e', apply: (e) => e.addAttribute({ name: '${name}', value }) }];
    ${more}`;
  const cached = 'export const cacheKey = value;';
  for (const [files, checked, text] of [
    [{ 'm.mjs': module(''), 'value.txt': 'one' }, 2, '>one<'],
    [{ 'value.txt': 'two' }, 2, '>two<'],
    [{ 'm.mjs': module(cached) }, 2, '>two<'],
    [{}, 0, '>two<'],
    [{ 'value.txt': 'three' }, 2, '>three<'],
    [{ 'm.mjs': module(cached, 'urn:x:b') }, 2, 'urn:x:b'],
  ]) {
    it.write(files);
    expect((await build(it)).checked).toBe(checked);
    expect(it.read('request/all.xml')).toContain(text);
  }
});
