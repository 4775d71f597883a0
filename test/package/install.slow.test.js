import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { NORMATIVE_SCHEMAS } from '../../dist/online/xml-schema/schema-files.js';
import { execute } from '../support/cli.js';
import { NO_PROXIES } from '../support/http.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { lockedRegistry } from './registry.js';

const SLOW = { timeout: 900_000 };
/** Under `npm test`, these would tell the inner npm that it is in our project. */
const OUTER_NPM = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) =>
      /^npm_(?:package|lifecycle|config_(?:local_prefix|allow_scripts))/i.test(name),
    )
    .map((name) => [name, undefined]),
);

async function must(program, args, cwd, env) {
  const result = await execute(program, args, {
    cwd,
    env: { ...OUTER_NPM, ...NO_PROXIES, NODE_V8_COVERAGE: '', ...env },
    timeout: 800_000,
  });
  expect(result.status, `${program} ${args.join(' ')}\n${result.stdout}\n${result.stderr}`).toBe(0);
  return result.stdout;
}

/** A copy of the project's files, as a repository. Packing builds, which must not disturb the other tests' dist/. */
let clone;
beforeAll(async () => {
  clone = scratch();
  for (const name of readdirSync(ROOT).filter(
    (entry) => !/^(?:\.git|\.cache|node_modules|dist|coverage|demo|aggregates|test)$/.test(entry),
  )) {
    cpSync(join(ROOT, name), join(clone, name), { recursive: true });
  }
  await must(
    'sh',
    [
      '-c',
      'git init -q . && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm copy',
    ],
    clone,
  );
});

async function installed(what, ...flags) {
  const project = scratch({
    'package.json': JSON.stringify({
      type: 'module',
      allowScripts: { koffi: true, pkcs11js: true, fedsign: true },
    }),
  });
  const npm = {
    npm_config_registry: await lockedRegistry(),
    npm_config_cache: scratch(),
    npm_config_audit: 'false',
    npm_config_update_notifier: 'false',
  };
  await must('npm', ['install', what, ...flags], project, npm);
  return project;
}

async function expectMainJob(project) {
  const { env, uri } = softToken();
  const fedsign = (...args) => must(join(project, 'node_modules/.bin/fedsign'), args, project, env);
  await fedsign('init', '.');
  cpSync(join(project, 'node_modules/fedsign/examples/entities'), join(project, 'entities'), {
    recursive: true,
  });
  await fedsign(
    'key',
    'generate',
    '--key',
    uri('signing'),
    '--subject',
    'CN=x',
    '--out',
    'keys/signing.pem',
  );
  await fedsign('run', '--first');
  expect(
    await fedsign('verify', 'aggregates/current/all.xml', '--trust', 'keys/signing.pem'),
  ).toMatch(/verified: 4 entities/);
  expect(
    existsSync(join(project, 'node_modules/fedsign/dist/xsd/saml-schema-metadata-2.0.xsd')),
  ).toBe(true);
  const notices = readFileSync(join(project, 'node_modules/fedsign/NOTICES.md'), 'utf8');
  expect(Object.keys(NORMATIVE_SCHEMAS).filter((name) => !notices.includes(name))).toEqual([]);
}

const PROGRAM = `
import { type Finding, checkMetadata, FedsignError, type OperatorRule, signRequest, verifyFile } from 'fedsign';

export const rule: OperatorRule = { name: 'x', level: 'W', check: (entity) => entity.scopes.map(({ value }) => value) };
const findings: readonly Finding[] = (await checkMetadata(['entities'], { profile: 'strict' })).findings;
const { entities } = await verifyFile('aggregates/current/all.xml', { trust: ['keys/signing.pem'] });
// @ts-expect-error A ceremony must say how it is confirmed.
export const unconfirmed = () => signRequest({ request: 'r', signer: 's', out: 'o' });
const code = await verifyFile('absent.xml', { trust: ['keys/signing.pem'] }).catch((error) => error instanceof FedsignError && error.code);
console.log(findings.length, entities, code);
`;

test(
  'a tarball installs elsewhere, runs the main job, and has types that work; without the addon, all else runs',
  SLOW,
  async () => {
    const packing = scratch();
    cpSync(clone, packing, { recursive: true });
    await must('ln', ['-s', join(ROOT, 'node_modules'), 'node_modules'], packing);
    const tarball = join(
      packing,
      (await must('npm', ['pack', '--silent'], packing)).trim().split('\n').at(-1),
    );
    const project = await installed(tarball, '@types/node');
    await expectMainJob(project);

    const compilerOptions = {
      strict: true,
      module: 'nodenext',
      target: 'es2023',
      types: ['node'],
      skipLibCheck: false,
    };
    writeFiles(project, {
      'program.ts': PROGRAM,
      'tsconfig.json': JSON.stringify({ compilerOptions, files: ['program.ts'] }),
    });
    await must(join(ROOT, 'node_modules/.bin/tsc'), [], project);
    expect(await must(process.execPath, ['program.js'], project)).toBe('0 4 file-missing\n');

    const bare = join(await installed(tarball, '--omit=optional'), 'node_modules');
    expect(['pkcs11js', 'koffi'].filter((name) => existsSync(join(bare, name)))).toEqual([]);
    const withoutAddon = (line) =>
      execute(join(bare, '.bin/fedsign'), line.split(' '), {
        cwd: project,
        env: { FEDSIGN_PKCS11_MODULE: softToken().module, NODE_V8_COVERAGE: '' },
      });
    for (const line of [
      'check entities',
      'build --out request',
      'review request',
      'status',
      'journal verify',
      'cert show keys/signing.pem',
    ]) {
      expect((await withoutAddon(line)).status, line).toBe(0);
    }
    expect(
      JSON.parse((await withoutAddon('sign request --out response.json --yes --json')).stdout).error
        .code,
    ).toBe('addon-missing');
  },
);

test('a git URL installs elsewhere, and runs the main job', SLOW, async () => {
  await expectMainJob(await installed(`git+file://${clone}`));
});
