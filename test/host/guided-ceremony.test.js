import { cpSync, existsSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { restoreSignerState } from '../../dist/index.js';
import { execute, MAIN } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';
import { canUnshare, unshared } from './namespaces.js';

const SCRIPT = join(ROOT, 'scripts/operator/ceremony.sh');
let it;

const options = () => ({ cwd: it.folder, env: { ...it.token.env, FEDSIGN: MAIN } });
const step = (...args) => execute(SCRIPT, args, options());
const stepOnReadOnly = (name, media) =>
  execute(
    'unshare',
    unshared('m', `mount -o bind,ro ${media} ${media}`, [SCRIPT, name, media]),
    options(),
  );

/** A stick with a new request on it, and copies of `others` from the federation's folder. */
async function stick(...others) {
  const media = scratch();
  await it.build();
  if (others.includes('response.json')) await it.sign();
  for (const name of ['request', ...others])
    cpSync(it.path(name), join(media, 'fedsign', name), { recursive: true });
  return media;
}

beforeAll(async () => {
  it = await federation();
  await it.publish();
});

test('after lost state and a restore, the older receipt on a second stick does not stop the ceremony', async () => {
  it.write({ 'receipt/release.json': it.published('release.json') });
  const { released } = await it.publish();
  rmSync(it.path('ceremony'), { recursive: true });
  await restoreSignerState({ ...it.options, token: it.access, release: released.folder });
  const media = await stick('receipt');
  const { status, stdout, stderr } = await step('sign', media, '--yes');
  expect([status, stdout], stderr).toEqual([
    0,
    expect.stringMatching(/older than the restore in entry 1/),
  ]);
  expect((await step('import', media)).status).toBe(0);
  expect(readdirSync(join(media, 'fedsign'), { recursive: true })).toEqual([
    'receipt',
    'receipt/release.json',
  ]);
});

test('a receipt that the journal cannot account for stops it, and is named', async () => {
  const other = await federation();
  await other.publish();
  it.write({ 'receipt/release.json': other.published('release.json') });
  const media = await stick('receipt');
  const { status, stderr } = await step('sign', media, '--yes');
  expect([status, stderr]).toEqual([1, expect.stringContaining(`${media}/fedsign/receipt`)]);
  expect(existsSync(join(media, 'fedsign/response.json'))).toBe(false);
});

test('-s names the signer for the check of the journal too, and --json prints one object', async () => {
  await it.publish();
  it.write({ 'receipt/release.json': it.published('release.json') });
  const media = await stick('receipt');
  const { stdout, stderr } = await execute(
    SCRIPT,
    ['sign', media, '--yes', '-s', it.signer, '--json'],
    {
      ...options(),
      cwd: media,
    },
  );
  expect([JSON.parse(stdout).ok, stderr]).toEqual([
    true,
    expect.stringMatching(/journal is whole/),
  ]);
});

test.skipIf(!canUnshare)(
  'an import from a read-only stick publishes, says so, and can be repeated',
  async () => {
    const media = await stick('response.json');
    const before = readlinkSync(it.path('aggregates/current'));
    expect(await stepOnReadOnly('import', media)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^Released /),
      stderr: expect.stringMatching(/The release is published, but .* could not be written to/),
    });
    const after = readlinkSync(it.path('aggregates/current'));
    expect(after).not.toBe(before);
    expect((await step('import', media)).status).toBe(0);
    expect(readlinkSync(it.path('aggregates/current'))).toBe(after);
    expect(readdirSync(join(media, 'fedsign'))).toEqual(['receipt']);
  },
);

test.skipIf(!canUnshare).each(['export', 'sign'])(
  '%s on a read-only stick stops before any work',
  async (name) => {
    expect(await stepOnReadOnly(name, await stick())).toMatchObject({
      status: 3,
      stdout: '',
      stderr: expect.stringMatching(/write-protect switch/),
    });
  },
);

test('export clears what macOS left in an old request, and keeps what a person left', async () => {
  const media = await stick();
  const request = join(media, 'fedsign/request');
  writeFiles(request, { '._all.xml': 'x', '.DS_Store': 'x', 'notes.txt': 'mine' });
  const { status, stderr } = await step('export', media);
  expect([status, stderr]).toEqual([
    2,
    expect.stringMatching(/holds notes.txt.*export step again/),
  ]);
  expect(stderr).not.toContain('--out');
  rmSync(join(request, 'notes.txt'));
  writeFiles(request, { '._all.xml': 'x' });
  expect((await step('export', media)).status).toBe(0);
});

test.each([
  [['--help'], 0, /^Usage/],
  [['export'], 2, /^Usage/],
  [['publish', '.'], 2, /^Usage/],
  [['export', 'nowhere'], 2, /Mount the media/],
  [['export', '.', '--out=x'], 2, /Leave out --out\./],
  [['import', '.', '--receipt', 'x'], 2, /Leave out --receipt\./],
  [['sign', '.', '-s'], 2, /-s needs the path/],
])('fedsign-ceremony %j exits %i', async (args, expected, message) => {
  const { status, stdout, stderr } = await step(...args);
  expect([status, expected === 0 ? stdout : stderr]).toEqual([
    expected,
    expect.stringMatching(message),
  ]);
});
