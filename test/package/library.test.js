import { execFileSync } from 'node:child_process';
import { copyFileSync, cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import * as library from '../../dist/index.js';
import { execute } from '../support/cli.js';
import { anyKey, idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { exportedFrom, unexportedTypes } from './declarations.js';

const FUNCTIONS = exportedFrom().filter(({ kind }) => kind === 'function');

describe('the declarations', () => {
  test('export every type that a public signature uses', () => {
    expect(unexportedTypes().map(({ name, file }) => `${name} in ${file}`)).toEqual([]);
  });

  test('are searched through members, aliases, inferred types and other files', () => {
    const folder = scratch({
      'index.d.ts': "export { run, type Shown } from './run.js';\n",
      'run.d.ts': `import type { Far as Renamed } from './far.js';
interface Base {
    readonly lent: Lent;
}
export type Lent = 'Unused';
export type Unused = number;
export interface Shown extends Base {
    /** Not Unused. */
    readonly far: Renamed;
}
export declare function run(options: Shown): import("./far.js").Inferred;
`,
      'far.d.ts': `export type Far = Pick<Whole, 'near'>;
export interface Whole {
    readonly near: Near;
    readonly other: Other;
}
export type Near = 1;
export type Other = 2;
export type Inferred = 3;
`,
    });
    const names = unexportedTypes(join(folder, 'index.d.ts')).map(({ name }) => name);
    expect(names.sort()).toEqual(['Far', 'Inferred', 'Lent', 'Near']);
  });

  test('give every function an example, and say what it throws', () => {
    const classes = exportedFrom().filter(({ kind }) => kind === 'class');
    expect([...FUNCTIONS, ...classes].map(({ name }) => name).sort()).toEqual(
      Object.keys(library).sort(),
    );
    const lacking = FUNCTIONS.filter(
      (it) => !it.comment.includes('@throws') || !exampleOf(it).includes(`${it.name}(`),
    );
    expect(lacking.map(({ name }) => name)).toEqual([]);
  });
});

function exampleOf({ comment }) {
  const text = comment.replace(/\*\/\n$/, '').replace(/^ \* ?/gm, '');
  return /@example\n([\s\S]*?)(?=^@|(?![\s\S]))/m.exec(text)?.[1] ?? '';
}

/** An example in a comment leaves out its imports. Its made-up server and key path become ours. */
function programOf(declaration) {
  const example = exampleOf(declaration)
    .replace("'https://metadata.example.org/", "process.env.EXAMPLE_SERVER + '")
    .replace('/home/officer/.ssh/', '');
  expect(example, 'an example must stay on this machine').not.toMatch(/(url: |fetch\()['`]http/);
  return `import { createReadStream, writeFileSync } from 'node:fs';
import { ${Object.keys(library).join(', ')} } from 'fedsign';
${example}`;
}

const MANUAL = [
  ...readFileSync(join(ROOT, 'docs/library.md'), 'utf8').matchAll(/^```[tj]s\n([\s\S]*?)^```/gm),
].map(([, program]) => program);

describe('the examples', () => {
  const project = scratch({ 'package.json': '{ "type": "module" }' });
  const home = process.cwd();
  let compiled;

  beforeAll(async () => {
    const compilerOptions = {
      strict: true,
      target: 'es2023',
      module: 'nodenext',
      types: ['node'],
      typeRoots: [join(ROOT, 'node_modules/@types')],
      skipLibCheck: true,
      // vitest leaves whatever is in a folder of this name to Node.
      outDir: 'dist',
    };
    writeFiles(project, {
      'tsconfig.json': JSON.stringify({ compilerOptions }),
      ...Object.fromEntries(MANUAL.map((program, index) => [`manual-${index}.ts`, program])),
      ...Object.fromEntries(FUNCTIONS.map((it) => [`${it.name}.ts`, programOf(it)])),
    });
    mkdirSync(join(project, 'node_modules'));
    symlinkSync(ROOT, join(project, 'node_modules/fedsign'));
    compiled = await execute(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd: project });
  });

  afterEach(() => {
    process.chdir(home);
    vi.unstubAllEnvs();
    vi.restoreAllMocks();
  });

  /** Runs a compiled example in a folder, and returns what it printed. */
  async function run(name, folder, env) {
    const printed = [];
    vi.spyOn(console, 'log').mockImplementation((...words) => printed.push(words.join(' ')));
    for (const [variable, value] of Object.entries(env)) vi.stubEnv(variable, value);
    process.chdir(folder);
    await import(join(project, 'dist', `${name}.js`));
    return printed.join('\n');
  }

  test('compile under strict TypeScript', () => {
    expect([compiled.stdout, compiled.status]).toEqual(['', 0]);
  });

  test('of the manual lead from an empty folder to three releases', async () => {
    const [folder, { env }] = [scratch({ 'idp.xml': idp('north') }), softToken()];
    const printed = [];
    for (const index of MANUAL.keys()) printed.push(await run(`manual-${index}`, folder, env));
    expect(printed).toEqual([
      'all: 1',
      '',
      expect.stringMatching(/^Valid until \d.*\nhttps:\/\/idp.north.example.org\/idp \d+$/),
      expect.stringContaining('entityID'),
      expect.stringMatching(/\d{8}T\d{6}/),
    ]);
    expect(library.verifyJournal({ signer: 'signer.yaml' }).ceremonies).toBe(3);
  });

  describe('of the functions', () => {
    let it;
    let server;
    let env;

    /** A federation with a release, a key change under way, and every file that an example names. */
    beforeAll(async () => {
      const entity = (...keys) => idp('example', { entityID: 'https://idp.example.org/idp', keys });
      it = await federation({
        entities: { 'idp.xml': entity(anyKey()) },
        configuration: { compromisedKeys: 'compromised.txt', mdq: { aggregate: 'all' } },
      });
      const [old, mistaken] = [softwareKey(), softwareKey()];
      it.write({ 'compromised.txt': '', 'idp.pem': mistaken.pem, 'stolen.pem': anyKey().pem });
      it.write({ 'old/signer.key': readFileSync(old.keyFile), 'old/signer.pem': old.pem });
      await it.publish();
      it.write({ 'yesterday.xml': it.published(), 'federation.pem': it.key.pem });
      await library.declareCompromise({ ...it.options, key: it.path('idp.pem') });
      it.register({ 'idp.xml': entity(anyKey(), softwareKey()) });
      await it.publish({ first: false });
      it.write({ 'today.xml': it.published(), 'all.xml': it.published() });
      await it.build();
      await library.rewrapCertificate({
        key: it.key.uri,
        cert: it.key.file,
        out: it.path('keys/renewed.pem'),
        token: it.access,
      });
      execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', it.path('keeper_key')]);
      copyFileSync(it.path('keeper_key'), it.path('id_ed25519_sk'));
      const accessLog = it.path('access.log');
      server = await library.serveRelease({ releases: it.releases, port: 0, accessLog });
      await (await fetch(`${server.url}all.xml`)).arrayBuffer();
      await vi.waitFor(() => expect(it.read('access.log')).toContain('all.xml'), 10_000);
      env = { ...it.token.env, EXAMPLE_SERVER: server.url };
    });

    afterAll(() => server?.close());

    test.each(FUNCTIONS.map(({ name }) => name))('%s', async (name) => {
      const folder = scratch();
      cpSync(it.folder, folder, { recursive: true, verbatimSymlinks: true });
      if (name === 'publishRelease') {
        const [request, signer] = [join(folder, 'request'), join(folder, 'signer.yaml')];
        await it.sign({ request, signer, out: join(folder, 'response.json'), first: false });
      }
      await expect(run(name, folder, env)).resolves.toBeTypeOf('string');
    });
  });
});
