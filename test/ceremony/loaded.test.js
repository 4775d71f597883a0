import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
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
import { ROOT } from '../support/scratch.js';

const FORBIDDEN_BUILT_INS =
  /^(?:https?|http2|_http_\w+|tls|_tls_\w+|dns|dns\/promises|worker_threads|wasi|cluster|internal\/deps\/undici\/undici)$/;
const FOLDERS = ['cli', 'core', 'signer'];
const OF_YARGS =
  'ansi-regex ansi-styles cliui emoji-regex escalade get-caller-file is-fullwidth-code-point require-directory string-width strip-ansi wrap-ansi y18n yargs yargs-parser';
const PACKAGES = `${OF_YARGS} ajv graphene-pk11 pkcs11js saxes tldts tslib xmlchars yaml`
  .split(' ')
  .sort();

/** What a real `fedsign sign` has loaded by its end. */
async function loadedBySign(it, ...preloads) {
  const args = [join(ROOT, 'test/ceremony/list-loaded.js'), ...preloads].flatMap((module) => [
    '--import',
    module,
  ]);
  const env = { ...it.token.env, LOADED_TO: it.path('loaded.json'), NODE_V8_COVERAGE: '' };
  const { status, stderr } = await execute(
    process.execPath,
    [...args, MAIN, 'sign', 'request', '--out', 'response.json', '--yes'],
    { cwd: it.folder, env },
  );
  expect(status, stderr).toBe(0);
  const { urls, builtIn, sharedObjects } = JSON.parse(it.read('loaded.json'));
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
  console.info(
    `sign has loaded ${sources.join('').split('\n').length - 1} lines of ours, and ${loaded.packages.length} packages`,
  );
  return loaded;
}

test('a real sign process that checks evidence loads no network, WebAssembly, thread or plugin', async () => {
  const it = await endorsing({ now: Date.now() - 600_000, signer: { upstreams: [PINNED] } });
  publishUpstream(it, [idp('far', { registrar: THEM })]);
  it.configure({ sources: [{ ...REGISTRY, endorsement: 'endorsement' }, IMPORT] });
  it.register({ 'idp.xml': idp('north', { name: 'Renamed' }) });
  await endorse(it);
  await it.build();
  const { ours, packages, addons, forbidden } = await loadedBySign(it);
  expect({ forbidden, addons, packages }).toEqual({
    forbidden: [],
    addons: ['pkcs11js'],
    packages: PACKAGES,
  });
  expect([...new Set(ours.map((name) => name.split('/')[0]))].sort()).toEqual(FOLDERS);

  it.configureSigner({ upstreams: undefined, endorsers: undefined });
  const wasm =
    'data:text/javascript,new WebAssembly.Module(new Uint8Array([0,97,115,109,1,0,0,0]))';
  const plain = await loadedBySign(it, 'node:https', wasm);
  expect(
    plain.ours.filter((name) => /^core\/(?:rules|repairs)\//.test(name)),
    'without evidence',
  ).toEqual([]);
  expect(plain.forbidden, 'this test sees them').toEqual(
    expect.arrayContaining(['https', expect.stringMatching(/^wasm:/)]),
  );
});
