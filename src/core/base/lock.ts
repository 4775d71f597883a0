import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EnvironmentError, systemCode } from './errors.js';
import { remove, unlessMissing } from './files.js';
import { tryFlock } from './flock.js';
import { setMode } from './modes.js';

const LOCK_FILE = '.lock';
/** Version 0.1.0 locks with files of such names, and leaves one behind when it is killed. */
const OLD_LOCK_FILE = /^\.lock\.\d+\./;
const HOLDER = /^process \d+ on [\w.-]+$/m;
const ATTEMPTS = 5;
const PAUSE_MS = 60;

/**
 * Runs `work` while nothing else works in `folder`, in this process or any other. The kernel holds
 * the lock and releases it when the process ends, however that happens. So a lock file that is left
 * behind means nothing, and no process has to judge whether another is alive.
 */
export async function withLock<T>(folder: string, work: () => Promise<T>): Promise<T> {
  fs.mkdirSync(folder, { recursive: true });
  const path = join(folder, LOCK_FILE);
  let descriptor = tryLock(path);
  for (let attempt = 1; descriptor === undefined; attempt++) {
    if (attempt === ATTEMPTS) throw locked(folder, path);
    await sleep(PAUSE_MS);
    descriptor = tryLock(path);
  }
  try {
    nameHolder(descriptor, path);
    for (const name of fs.readdirSync(folder))
      if (OLD_LOCK_FILE.test(name)) remove(join(folder, name));
    return await work();
  } finally {
    unlock(descriptor, path);
  }
}

/** The descriptor that holds the lock, or undefined if another does. */
function tryLock(path: string): number | undefined {
  const descriptor = openLockFile(path);
  let held = false;
  try {
    // The last holder may have removed the file since it was opened here.
    held = tryFlock(descriptor, path) && isAt(descriptor, path);
    return held ? descriptor : undefined;
  } finally {
    if (!held) fs.closeSync(descriptor);
  }
}

/** Node opens every file close-on-exec, so no child process inherits the lock. */
function openLockFile(path: string): number {
  const { O_CREAT, O_NOFOLLOW, O_RDONLY, O_RDWR } = fs.constants;
  try {
    // NFS locks only a file that is open for writing.
    return fs.openSync(path, O_RDWR | O_CREAT | O_NOFOLLOW, 0o644);
  } catch (error) {
    if (systemCode(error) !== 'EACCES') throw error;
    // The file is another user's, such as root's after a run under sudo.
    return fs.openSync(path, O_RDONLY | O_CREAT | O_NOFOLLOW, 0o644);
  }
}

function isAt(descriptor: number, path: string): boolean {
  const open = fs.fstatSync(descriptor, { bigint: true });
  const named = fs.lstatSync(path, { bigint: true, throwIfNoEntry: false });
  return named?.ino === open.ino && named.dev === open.dev;
}

function nameHolder(descriptor: number, path: string): void {
  try {
    setMode(path, 'public');
    fs.ftruncateSync(descriptor);
    fs.writeSync(descriptor, `process ${process.pid} on ${hostname()}\n`);
  } catch {
    // The name serves only a message, and `prune` must work on a full disk.
  }
}

/** Only the holder removes the file, and before it lets go. */
function unlock(descriptor: number, path: string): void {
  try {
    if (isAt(descriptor, path)) remove(path);
  } finally {
    fs.closeSync(descriptor);
  }
}

function locked(folder: string, path: string): EnvironmentError {
  const holder = unlessMissing(() => HOLDER.exec(fs.readFileSync(path, 'utf8'))?.[0]);
  const message = `Another fedsign${holder ? ` (${holder})` : ''} is working in ${folder}. Wait for it.`;
  return new EnvironmentError('locked', message);
}
