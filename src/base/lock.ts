import { randomBytes, randomInt } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EnvironmentError, systemCode } from './errors.js';
import { remove } from './files.js';

const CLAIM = /^\.lock\.(\d+)\.(\w+)\.\w+\.(.*)$/;
const ATTEMPTS = 5;

/**
 * Runs `work` while no other process works in `folder`. Each contender writes a claim under a name of its own and
 * then looks for others. A dead process's claim is removed by that name, so clearing it never clears a live one.
 */
export async function withLock<T>(folder: string, work: () => Promise<T>): Promise<T> {
  mkdirSync(folder, { recursive: true });
  const own = `.lock.${process.pid}.${birthOf(process.pid) ?? 'unknown'}.${randomBytes(4).toString('hex')}.${host()}`;
  try {
    for (let attempt = 1; ; attempt++) {
      writeFileSync(join(folder, own), '');
      const rival = readdirSync(folder).find((name) => name !== own && isHeld(folder, name));
      if (rival === undefined) return await work();
      if (attempt === ATTEMPTS) throw locked(folder, rival);
      // Two contenders that see each other both step back, for different times.
      remove(join(folder, own));
      await sleep(randomInt(10, 120));
    }
  } finally {
    remove(join(folder, own));
  }
}

function host(): string {
  return hostname().replace(/[^\w.-]/g, '_');
}

function isHeld(folder: string, name: string): boolean {
  const [, pid, birth, machine] = CLAIM.exec(name) ?? [];
  if (pid === undefined) return false;
  if (machine !== host() || isRunning(Number(pid), birth)) return true;
  remove(join(folder, name));
  return false;
}

function isRunning(pid: number, birth: string | undefined): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return false;
  }
  const actual = birthOf(pid);
  return actual === undefined || actual === birth;
}

/** Tells a process from a later one with the same id, also across a restart. Undefined where there is no /proc. */
function birthOf(pid: number): string | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'latin1').slice(0, 8);
    return fields[0] === 'Z' ? 'dead' : `${boot}${fields[19]}`;
  } catch {
    return undefined;
  }
}

function locked(folder: string, claim: string): EnvironmentError {
  const [, pid, , machine] = CLAIM.exec(claim) ?? [];
  const advice = machine === host() ? '' : ` If it has ended, remove ${join(folder, claim)}.`;
  const message = `Another fedsign (process ${pid} on ${machine}) is working in ${folder}. Wait for it.${advice}`;
  return new EnvironmentError('locked', message);
}
