import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { nameOf } from '../../dist/cli/command.js';
import { COMMANDS } from '../../dist/cli/commands.js';
import { logsIn } from '../../dist/cli/node-parser.js';
import {
  endorse,
  endorsing,
  IMPORT,
  PINNED,
  publishUpstream,
  REGISTRY,
  THEM,
} from '../evidence/upstream.js';
import { execute, MAIN } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { ROOT } from '../support/scratch.js';

const FORBIDDEN_BUILT_INS =
  /^(?:https?|http2|_http_\w+|tls|_tls_\w+|dns|dns\/promises|worker_threads|wasi|cluster|internal\/deps\/undici\/undici)$/;
const FOLDERS = ['cli', 'core', 'signer'];
const OF_TOKEN = ['graphene-pk11', 'pkcs11js', 'tslib'];
const OF_READING = ['ajv', 'saxes', 'xmlchars', 'yaml'];
const OF_SIGNER = [...OF_TOKEN, ...OF_READING];
const OF_JOURNAL = [...OF_TOKEN, 'ajv', 'yaml'];
const OF_ONLINE = [
  '@xmldom/is-dom-node',
  '@xmldom/xmldom',
  'libxml2-wasm',
  'tldts',
  'xml-crypto',
  'xpath',
];
const OF_PKCS12 = ['@noble/hashes', '@peculiar/utils', 'asn1js', 'bytestreamjs', 'pkijs'];

/** The packages that each command loads, and the most lines of ours. Raise one only with a reason. */
const ALLOWED = {
  sign: [OF_SIGNER, 13_600],
  'sign, with evidence': [OF_SIGNER, 21_000],
  run: [[...OF_SIGNER, ...OF_ONLINE], 34_800],
  'sign, on the pipe': [OF_SIGNER, 14_400],
  'run, through a pipe': [[...OF_READING, ...OF_ONLINE], 31_400],
  'journal restore': [OF_SIGNER, 12_300],
  'key generate': [OF_JOURNAL, 6_500],
  'key import': [OF_JOURNAL, 6_400],
  'key import, of PKCS#12': [[...OF_JOURNAL, ...OF_PKCS12], 6_400],
  'key list': [OF_TOKEN, 3_500],
  'key test': [OF_TOKEN, 3_500],
  'cert rewrap': [OF_JOURNAL, 6_400],
};
const fileOf = (command) => `cli/${nameOf(command).replace(' ', '-')}.js`;
const LIST_LOADED = join(ROOT, 'test/ceremony/list-loaded.js');
const SIGN = ['sign', 'request', '--out', 'response.json', '--yes'];

/** What the main thread of a real `fedsign` process has loaded by its end. */
async function loadedBy(it, line, ...preloads) {
  const args = [LIST_LOADED, ...preloads].flatMap((module) => ['--import', module]);
  const env = { ...it.token.env, LOADED_TO: it.path('loaded.json'), NODE_V8_COVERAGE: '' };
  const { status, stdout, stderr } = await execute(process.execPath, [...args, MAIN, ...line], {
    cwd: it.folder,
    env,
  });
  expect(status, stdout + stderr).toBe(0);
  return loadedIn(it.read('loaded.json'));
}

function loadedIn(listing) {
  const { urls, builtIn, sharedObjects } = JSON.parse(listing);
  const paths = [
    ...new Set(
      urls
        .filter((url) => /^(?:file:|\/)/.test(url))
        .map((url) => (url.startsWith('file:') ? fileURLToPath(url) : url)),
    ),
  ];
  const inPackage = (path) => /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)/.exec(path)?.[1];
  const loaded = {
    ours: paths
      .filter((path) => !inPackage(path) && !path.endsWith('list-loaded.js'))
      .map((path) => path.replace(join(ROOT, 'dist/'), '')),
    packages: [...new Set(paths.flatMap((path) => inPackage(path) ?? []))].sort(),
    addons: sharedObjects.flatMap((path) => inPackage(path) ?? []),
    forbidden: [
      ...builtIn.filter((name) => FORBIDDEN_BUILT_INS.test(name)),
      ...urls.filter((url) => url.startsWith('wasm:')),
    ],
  };
  const sources = loaded.ours
    .filter((name) => name.endsWith('.js'))
    .map((name) => readFileSync(join(ROOT, 'src', name.replace(/js$/, 'ts')), 'utf8'));
  return { ...loaded, lines: sources.join('').split('\n').length - 1 };
}

function expectAllowed(name, { packages, lines }) {
  const [allowed, ceiling] = ALLOWED[name];
  console.info(`${name} has loaded ${lines} lines of ours, and ${packages.length} packages`);
  expect.soft(packages, name).toEqual(allowed.toSorted());
  expect.soft(lines, name).toBeLessThanOrEqual(ceiling);
}

test('every command that logs in has its limits', () => {
  const limited = new Set(Object.keys(ALLOWED).map((name) => name.split(',')[0]));
  expect(limited).toEqual(new Set(COMMANDS.filter(logsIn).map(nameOf)));
});

describe.each([
  ['last', (words, flags) => [...words, ...flags]],
  ['first', (words, flags) => [...flags, '--json', ...words]],
  ['among the words', ([first, ...rest], flags) => [first, ...flags, '--debug', ...rest]],
])('with its flags %s,', (_, ordered) => {
  let it, outside;
  beforeAll(async () => {
    it = await federation({ now: Date.now() - 600_000 });
    await it.publish();
    it.now = Date.now() - 300_000;
    await it.build();
    outside = softwareKey();
    const { keyFile, certificateFile } = outside;
    const files = ['-inkey', keyFile, '-in', certificateFile, '-out', it.path('key.p12')];
    execFileSync('openssl', ['pkcs12', '-export', '-passout', 'pass:', ...files]);
  });
  const key = (label) => ['--key', it.token.uri(label)];
  const cert = () => ['--cert', outside.certificateFile];

  test.each([
    ['sign', () => [['request'], ['--yes', '--out', 'response.json']]],
    ['run', () => [[], ['--no-cache', '--threads', '1', '-s', 'signer.yaml']]],
    ['journal restore', () => [['aggregates/current'], ['--reason=A drill']]],
    ['key generate', () => [[], [...key('new'), '--subject=CN=New', '--out=new.pem']]],
    ['key import', () => [[outside.keyFile], [...key('pem'), ...cert()]]],
    ['key import, of PKCS#12', () => [['key.p12'], [...key('p12'), ...cert()]]],
    ['key list', () => [[], ['--login', '--token', it.token.label]]],
    ['key test', () => [[], [...key('signing'), '--entities', '50']]],
    ['cert rewrap', () => [[], [...key('signing'), '--subject=CN=Again', '--out=again.pem']]],
  ])('%s loads no more than it is allowed', async (name, given) => {
    const [values, flags] = given();
    const words = name.split(',')[0].split(' ');
    const loaded = await loadedBy(it, ordered([...words, ...values], flags));
    expectAllowed(name, loaded);
    const commands = loaded.ours.filter((file) => COMMANDS.some((one) => file === fileOf(one)));
    expect(commands).toEqual([`cli/${words.join('-')}.js`]);
  });
});

test('a real sign process that checks evidence loads no network, WebAssembly, thread or plugin', async () => {
  const it = await endorsing({ now: Date.now() - 600_000, signer: { upstreams: [PINNED] } });
  publishUpstream(it, [idp('far', { registrar: THEM })]);
  it.configure({ sources: [{ ...REGISTRY, endorsement: 'endorsement' }, IMPORT] });
  it.register({ 'idp.xml': idp('north', { name: 'Renamed' }) });
  await endorse(it);
  await it.build();
  const loaded = await loadedBy(it, SIGN);
  const { ours, addons, forbidden } = loaded;
  expectAllowed('sign, with evidence', loaded);
  expect({ forbidden, addons }).toEqual({ forbidden: [], addons: ['pkcs11js'] });
  expect([...new Set(ours.map((name) => name.split('/')[0]))].sort()).toEqual(FOLDERS);

  it.configureSigner({ upstreams: undefined, endorsers: undefined });
  const wasm =
    'data:text/javascript,new WebAssembly.Module(new Uint8Array([0,97,115,109,1,0,0,0]))';
  const plain = await loadedBy(it, SIGN, 'node:https', wasm);
  expect(
    plain.ours.filter((name) => /^core\/(?:rules|repairs)\//.test(name)),
    'without evidence',
  ).toEqual([]);
  expect(plain.forbidden, 'this test sees them').toEqual(
    expect.arrayContaining(['https', expect.stringMatching(/^wasm:/)]),
  );
});

test('through a pipe, run loads nothing of the signer, and the signer nothing of the network', async () => {
  const it = await federation({ now: Date.now() - 600_000, signer: { unattended: true } });
  await it.publish();
  const listing = ['env', 'LOADED_TO=signer.json', process.execPath, '--import', LIST_LOADED];
  it.configure({ signer: { command: [...listing, MAIN, 'sign', '--stdio'] } });
  const online = await loadedBy(it, ['run']);
  expectAllowed('run, through a pipe', online);
  expect(online.ours.filter((name) => name.startsWith('signer/'))).toEqual([]);
  const signer = loadedIn(it.read('signer.json'));
  expectAllowed('sign, on the pipe', signer);
  expect(signer.forbidden).toEqual([]);
  expect([...new Set(signer.ours.map((name) => name.split('/')[0]))].sort()).toEqual(FOLDERS);
});
