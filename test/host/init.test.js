import { appendFileSync, cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { initFederation } from '../../dist/index.js';
import { execute, failureOf, fedsign } from '../support/cli.js';
import { ROOT, scratch } from '../support/scratch.js';

const filesIn = (folder) => readdirSync(folder, { recursive: true }).sort();

test.each([
  [
    'online',
    ['.schemas/configuration.schema.json', 'compromised.txt', 'entities', 'fedsign.yaml'],
    /key generate|signer\.yaml|fedsign sign /,
  ],
  [
    'signer',
    ['.schemas/signer.schema.json', 'endorsers', 'signer.yaml'],
    /fedsign (?:build|release|endorse)|fedsign\.yaml/,
  ],
])(
  "init --side %s writes that side's files, and gives none of the other's advice",
  async (side, files, foreign) => {
    const folder = scratch();
    const { status, stdout } = await fedsign(['init', folder, '--side', side]);
    expect([status, filesIn(folder)]).toEqual([0, ['.schemas', ...files, 'keys'].sort()]);
    expect(stdout).not.toMatch(foreign);
  },
);

test('the online side holds a faulty entity', () => {
  const folder = scratch();
  initFederation(folder, { side: 'online' });
  const { sources } = parse(readFileSync(join(folder, 'fedsign.yaml'), 'utf8'));
  expect(sources).toMatchObject([{ kind: 'registry', onError: 'hold', path: 'entities' }]);
});

test('without a side, init writes the templates of both as they are', async () => {
  const folder = scratch();
  expect((await failureOf(() => initFederation(folder, { side: 'offline' }))).code).toBe('usage');
  initFederation(folder);
  for (const name of readdirSync(join(ROOT, 'examples/init')))
    expect(readFileSync(join(folder, name))).toEqual(
      readFileSync(join(ROOT, 'examples/init', name)),
    );
});

test('--version is the same for a copy of this build, and differs once its code does', async () => {
  const copy = scratch();
  for (const name of ['package.json', 'dist', 'schemas'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const version = async () =>
    (await execute(process.execPath, [join(copy, 'dist/cli/main.js'), '--version'])).stdout;
  const { stdout: ours } = await fedsign(['--version']);
  expect(ours).toMatch(/^\d+\.\d+\.\d+\+[0-9a-f]{12}\n$/);
  expect(await version()).toBe(ours);
  appendFileSync(join(copy, 'dist/signer/sign.js'), '\n');
  expect(await version()).toMatch(new RegExp(`^(?!.*${ours.slice(-13, -1)}).*\\+`));
});
