import { randomBytes } from 'node:crypto';
import fs, {
  chmodSync,
  linkSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  declareCompromise,
  federationStatus,
  toPrometheus,
  undoCompromise,
} from '../../dist/index.js';
import { execute, failureOf, fedsign } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { currentRelease } from '../support/releases.js';
import { ROOT } from '../support/scratch.js';

const START = '2030-01-01T00:00:00Z';

async function released(configuration) {
  const it = await federation({ now: START, configuration });
  await it.publish();
  return it;
}

let shared;

test.each([
  ['2030-01-11T23:00:00Z', 0, /^warning: .* is an EC key.*metarefresh.*lasso.*\n$/],
  ['2029-01-01T00:00:00Z', 1, /dated in the future/],
  ['2030-01-13T00:00:00Z', 1, /The release expires in 2 days/],
  ['2030-02-01T00:00:00Z', 1, /The release expired at 2030-01-15T00:00:00Z/],
])('at %s it exits %i', async (now, status, message) => {
  shared ??= await released();
  expect(await shared.cli(['status', '--now', now])).toMatchObject({
    status,
    stdout: expect.stringMatching(/, verified/),
    stderr: expect.stringMatching(message),
  });
});

test('no release is something to act on', async () => {
  expect(await (await federation()).cli(['status', '--json'])).toMatchObject({
    status: 1,
    json: { actions: [expect.stringMatching(/no release/)] },
  });
});

test('the release is verified afresh, even if its sums were made to fit', async () => {
  const it = await released();
  const problem = async () => (await federationStatus(it.options)).actions.join();
  it.write({ 'aggregates/current/all.xml': it.published().replace('/acs', '/ACS') });
  expect(await problem()).toMatch(/all.xml is missing or was changed/);
  await execute('sh', ['-c', 'sha256sum all.xml release.json >SHA256SUMS'], {
    cwd: it.path('aggregates/current'),
  });
  expect(await problem()).toMatch(/changed after it was signed/);
  rmSync(it.path('aggregates/current/SHA256SUMS'));
  expect(await problem()).toMatch(/SHA256SUMS is missing/);
});

test('a waiver that is about to lapse is named, and the figures come as Prometheus text', async () => {
  const it = await released({
    waivers: [{ rule: 'scope-domain', entityID: 'urn:x', reason: 'r', expires: '2030-01-20' }],
  });
  expect((await federationStatus(it.options)).actions).toEqual([]);
  const { status, stdout, stderr } = await it.cli([
    'status',
    '--prometheus',
    '--now',
    '2030-01-10',
  ]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/waiver of scope-domain for urn:x expires in 10 days/),
  ]);
  for (const line of stdout.trim().split('\n'))
    expect(line).toMatch(
      /^(?:# (?:HELP|TYPE) fedsign_\w+ .+|fedsign_\w+(?:\{\w+="[^"]+"\})? \d+)$/,
    );
  const expected = [
    'fedsign_actions_needed 1',
    'fedsign_release_verified 1',
    'fedsign_aggregate_entities{aggregate="all"} 2',
    `fedsign_release_valid_until_timestamp_seconds ${Date.parse('2030-01-15') / 1000}`,
  ];
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(expected));
});

test('an EC key is a warning even as the next key, and an RSA key is none', async () => {
  const it = await federation({ algorithm: 'rsa-2048' });
  await it.publish();
  expect((await federationStatus(it.options)).warnings).toEqual([]);
  const { certificateFile } = softwareKey();
  it.configure({ rollover: { certificate: certificateFile, flagDay: '2099-01-01' } });
  expect((await federationStatus(it.options)).warnings).toEqual([
    expect.stringContaining(`${certificateFile} is an EC key`),
  ]);
});

test('a release that others cannot read, or a cache that they can change, is something to act on', async () => {
  const it = await released();
  const { folder } = currentRelease(it.releases);
  it.write({ 'cache/held.xml': '' });
  chmodSync(it.path('cache'), 0o755);
  for (const [path, mode, problem] of [
    [it.releases, 0o750, 'cannot read'],
    [join(it.releases, 'releases'), 0o700, 'cannot read'],
    [folder, 0o700, 'cannot read'],
    [join(folder, 'trust'), 0o744, 'cannot read'],
    [join(folder, 'trust/bundle.pem'), 0o640, 'cannot read'],
    [it.path('cache'), 0o777, 'can change'],
    [it.path('cache/held.xml'), 0o666, 'can change'],
  ]) {
    const before = statSync(path).mode;
    chmodSync(path, mode);
    const status = await federationStatus(it.options);
    expect(status.actions).toEqual([expect.stringMatching(`${problem} ${path}[.,] `)]);
    expect(toPrometheus(status)).toMatch(/^fedsign_wrong_modes\S+ 1$/m);
    chmodSync(path, before);
  }
  expect((await federationStatus(it.options)).actions).toEqual([]);
});

test('the disk is judged by what a release adds, the rate of releases and keepReleases', async () => {
  const it = await federation({ now: Date.parse(START) });
  const folders = [];
  for (let count = 0; count < 3; count++, it.now += 12 * 3_600_000)
    folders.push((await it.publish()).released.folder);
  const statfs = vi.spyOn(fs, 'statfsSync');
  syncBuiltinESMExports();
  onTestFinished(() => {
    statfs.mockRestore();
    syncBuiltinESMExports();
  });
  const { bytesPerRelease: bare, releasesPerDay } = (await federationStatus(it.options)).disk;
  expect(releasesPerDay).toBe(2);

  const MEBIBYTE = 2 ** 20;
  for (const [folder, name] of [
    [folders[1], 'shared'],
    [folders[2], 'new'],
  ])
    writeFileSync(join(folder, name), randomBytes(MEBIBYTE));
  linkSync(join(folders[1], 'shared'), join(folders[2], 'shared'));
  linkSync(join(folders[2], 'new'), join(folders[2], 'new-again'));
  const added = (await federationStatus(it.options)).disk.bytesPerRelease;
  expect(Math.round((added - bare) / MEBIBYTE)).toBe(1);

  const outlook = async (keepReleases, fitting) => {
    it.configure({ keepReleases });
    statfs.mockReturnValue({ bavail: fitting * added, bsize: 1 });
    const status = await federationStatus(it.options);
    const toldAs = ['warnings', 'actions'].filter((list) =>
      /will be full/.test(status[list].join()),
    );
    return [status.disk.daysLeft, ...toldAs];
  };
  expect(await outlook(undefined, 200)).toEqual([100]);
  expect(await outlook(undefined, 100)).toEqual([50, 'warnings']);
  expect(await outlook(undefined, 20)).toEqual([10, 'actions']);
  expect(await outlook(22, 20)).toEqual([undefined]);
  expect(await outlook(23, 20)).toEqual([10, 'actions']);
  expect(await outlook(2, 0.5)).toEqual([0, 'actions']);
  expect(toPrometheus(await federationStatus(it.options))).toContain(
    `fedsign_release_added_bytes ${added}\n`,
  );
});

test('a declared key stays out when an older list comes back, until the declaration is taken back', async () => {
  const [key, spare] = [softwareKey(), softwareKey()];
  const it = await federation({
    entities: { 'idp.xml': idp('north', { keys: [key, spare] }), 'sp.xml': sp('library') },
  });
  const isPublished = async () => {
    await it.build();
    return it.read('request/all.xml').replace(/\s/g, '').includes(key.base64);
  };
  const options = { ...it.options, key: key.certificateFile };
  await declareCompromise(options);
  it.write({ 'compromised.txt': '# older\n' });
  expect(await isPublished()).toBe(false);

  await declareCompromise(options);
  expect((await failureOf(undoCompromise(options))).message).toMatch(/needs --reason/);
  const { status, stdout } = await it.cli([
    'compromise',
    key.fingerprint,
    '--undo',
    '--reason',
    'Wrong file',
  ]);
  expect([status, stdout]).toEqual([0, expect.stringContaining('--accept compromised-key')]);
  expect(it.read('compromised.txt')).toMatch(/^# older\n# .*taken off the list: Wrong file\n$/);
  expect(await isPublished()).toBe(true);
  expect((await failureOf(undoCompromise({ ...options, reason: 'Again' }))).message).toMatch(
    /is not declared compromised/,
  );
});

test('taking a declaration back names a list that cannot be changed, and keeps the other keys', async () => {
  const it = await federation({ configuration: { compromisedKeys: ['ours.txt', 'theirs.txt'] } });
  const [key, other] = ['a'.repeat(64), 'b'.repeat(64)];
  it.write({ 'ours.txt': `${other}\r\n${key.toUpperCase()} # note\r\n`, 'theirs.txt': `${key}\n` });
  chmodSync(it.path('theirs.txt'), 0o444);
  expect(await it.cli(['compromise', key, '--undo', '--reason', 'r', '--json'])).toMatchObject({
    status: 3,
    json: { removedFrom: [it.path('ours.txt')], stillListedIn: [it.path('theirs.txt')] },
  });
  expect(it.read('ours.txt').replace(/#.*/g, '').trim()).toBe(other);
});

test('prune keeps the newest releases', async () => {
  const it = await federation();
  const ids = [];
  for (let count = 0; count < 4; count++) ids.push((await it.publish()).released.id);
  for (const flags of [[], ['--keep', '1']])
    expect((await it.cli(['prune', ...flags])).status).toBe(2);
  expect((await it.cli(['prune', '--keep', '2', '--json'])).json.removed).toEqual(ids.slice(0, 2));
  expect(readdirSync(it.path('aggregates/releases'))).toEqual(ids.slice(2));
});

test('the systemd units and cron lines call commands and flags that exist', async () => {
  const units = readdirSync(join(ROOT, 'examples/systemd')).map((name) => `systemd/${name}`);
  const text = [...units, 'crontab']
    .map((name) => readFileSync(join(ROOT, 'examples', name), 'utf8'))
    .join('\n');
  const calls = new Set(text.match(/(?<=fedsign )(?:build|status|refresh|run)\b[^>\n]*/g));
  expect(calls.size).toBeGreaterThanOrEqual(3);
  for (const call of calls) {
    const { stdout } = await fedsign([call.split(' ')[0], '--help']);
    for (const flag of call.match(/--[\w-]+/g) ?? []) expect(stdout).toContain(flag);
  }
});
