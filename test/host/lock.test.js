import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { withLock } from '../../dist/core/base/lock.js';
import { execute, failureOf } from '../support/cli.js';
import { ROOT, scratch } from '../support/scratch.js';
import { canUnshare, unshared } from './namespaces.js';

/** A command that takes the lock and does `work`. If it fails, it prints the error's code and message. */
const locking = (folder, work, before = '') => [
  process.execPath,
  '--input-type=module',
  '-e',
  `const { withLock } = await import(process.argv[1]); ${before}
   await withLock(process.argv[2], async () => { ${work} }).catch((e) => console.log(e.code, e.message));`,
  join(ROOT, 'dist/core/base/lock.js'),
  folder,
];
const TRY = "console.log('held')";
const HOLD = `${TRY}; await new Promise((done) => process.stdin.on('end', done).resume())`;
const take = (folder) => withLock(folder, async () => 'held');

/** Starts a process, and waits for its first words. It is ended with the test. */
async function started([program, ...args]) {
  const child = spawn(program, args);
  const ended = once(child, 'exit');
  onTestFinished(() => child.stdin.end());
  return { child, ended, said: String((await once(child.stdout, 'data'))[0]).trim() };
}

test.each(['SIGTERM', 'SIGKILL'])('a lock ends with a holder that gets %s', async (signal) => {
  const folder = scratch();
  const { child, ended } = await started(locking(folder, HOLD));
  expect(await failureOf(take(folder))).toMatchObject({
    code: 'locked',
    message: expect.stringContaining(`process ${child.pid} on `),
  });
  child.kill(signal);
  await ended;
  expect([await take(folder), readdirSync(folder)]).toEqual(['held', []]);
});

test('it also holds within one process, and is released when the work fails', async () => {
  const folder = scratch();
  expect((await failureOf(withLock(folder, () => take(folder)))).code).toBe('locked');
  expect(await take(folder)).toBe('held');
});

test('of processes that contend for it, never two work at once', async () => {
  const folder = scratch({ count: '0' });
  const count = `const fs = await import('node:fs'), path = process.argv[2] + '/count';
    const seen = Number(fs.readFileSync(path, 'utf8'));
    await new Promise((done) => setTimeout(done, 5));
    fs.writeFileSync(path, String(seen + 1)); ${TRY}`;
  const [node, ...args] = locking(folder, count, 'for (let round = 0; round < 10; round++)');
  const runs = await Promise.all([1, 2, 3].map(() => execute(node, args)));
  const held = runs.flatMap(({ stdout }) => stdout.match(/^held$/gm) ?? []).length;
  expect(held).toBeGreaterThanOrEqual(10);
  expect(readFileSync(join(folder, 'count'), 'utf8')).toBe(String(held));
});

test('a child process that outlives the holder does not keep it', async () => {
  const folder = scratch();
  const work = `const { spawn } = await import('node:child_process');
    console.log(spawn('sleep', ['30'], { stdio: 'ignore', detached: true }).pid);
    process.kill(process.pid, 'SIGKILL')`;
  const [node, ...args] = locking(folder, work);
  const orphan = Number((await execute(node, args)).stdout);
  expect(orphan).toBeGreaterThan(1);
  onTestFinished(() => process.kill(orphan));
  expect(await take(folder)).toBe('held');
});

test('a holder that is nearly done is waited for', async () => {
  const folder = scratch();
  const both = await Promise.all([withLock(folder, () => sleep(10, 'first')), take(folder)]);
  expect(both).toEqual(['first', 'held']);
});

test('the lock files of version 0.1.0 do not block, whatever host they name', async () => {
  const folder = scratch({
    '.lock.7.3f2a91c0412.0a1b2c3d.some-container': '',
    [`.lock.${process.pid}.unknown.0a1b2c3d.other.example.org`]: '',
    '.locker': 'not ours',
  });
  expect([await take(folder), readdirSync(folder)]).toEqual(['held', ['.locker']]);
});

test('nothing is written through a link that stands in for the lock file', async () => {
  const folder = scratch({ precious: 'kept' });
  symlinkSync('precious', join(folder, '.lock'));
  expect((await failureOf(take(folder))).code).toBe('ELOOP');
  expect(readFileSync(join(folder, 'precious'), 'utf8')).toBe('kept');
});

test.skipIf(process.getuid() !== 0)('a killed run of root does not block the owner', async () => {
  const folder = scratch();
  chmodSync(folder, 0o777);
  const run = (work, before) => execute(process.execPath, locking(folder, work, before).slice(1));
  await run("process.kill(process.pid, 'SIGKILL')", 'process.umask(0o077);');
  expect(readdirSync(folder)).toEqual(['.lock']);
  expect((await run(TRY, 'process.setuid(65534);')).stdout).toBe('held\n');
});

describe.skipIf(!canUnshare)('across namespaces', () => {
  const hiding = (...programs) =>
    `for path in ${programs.map((name) => `$(which -a ${name})`).join(' ')}; do mount --bind /dev/null $path; done`;

  test.each([
    ['the same host name', ''],
    ['another host name', 'hostname container'],
  ])('it holds both ways with another PID and network namespace and %s', async (_, setUp) => {
    const folder = scratch();
    const inside = (work) => unshared('pfun', setUp, locking(folder, work));
    const refused = await withLock(folder, () => execute('unshare', inside(TRY)));
    expect(refused.stdout).toMatch(/^locked /);
    const { child, ended, said } = await started(['unshare', ...inside(HOLD)]);
    expect([said, (await failureOf(take(folder))).code]).toEqual(['held', 'locked']);
    child.stdin.end();
    await ended;
    expect(await take(folder)).toBe('held');
  });

  test('without flock, Perl takes the same lock', async () => {
    const folder = scratch();
    const inside = (work) => unshared('m', hiding('flock'), locking(folder, work));
    const refused = await withLock(folder, () => execute('unshare', inside(TRY)));
    expect(refused.stdout).toMatch(/^locked /);
    const { said } = await started(['unshare', ...inside(HOLD)]);
    expect([said, (await failureOf(take(folder))).code]).toEqual(['held', 'locked']);
  });

  test('without either, no work is done, and the error says what to install', async () => {
    const args = unshared('m', hiding('flock', 'perl'), locking(scratch(), TRY));
    expect((await execute('unshare', args)).stdout).toMatch(/^command-failed .*util-linux.\n$/);
  });

  test('it can be taken on a full disk, so that prune can make room', async () => {
    const folder = scratch();
    const fill = `mount -t tmpfs -o size=4k none ${folder}; head -c 4096 /dev/zero >${folder}/filler`;
    const { stdout } = await execute('unshare', unshared('m', fill, locking(folder, TRY)));
    expect(stdout).toBe('held\n');
  });
});
