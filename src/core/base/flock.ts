import { spawnSync } from 'node:child_process';
import { EnvironmentError } from './errors.js';

/**
 * Perl is for systems without util-linux or BusyBox. Each exits 1, silently, if the lock is held.
 */
const PROGRAMS: readonly (readonly [string, ...string[]])[] = [
  ['flock', '-n', '3'],
  ['perl', '-e', 'open(F, "<&=3") or die $!; flock(F, 6) or $!{EWOULDBLOCK} ? exit 1 : die $!'],
];

/**
 * Takes the exclusive flock(2) lock on an open file, or returns false if it is held. Node has no
 * call for that, so a program makes it on a copy of the descriptor. The lock belongs to the open
 * file and not to that program: it lasts until this process closes the descriptor, or ends.
 */
export function tryFlock(descriptor: number, path: string): boolean {
  for (const [program, ...args] of PROGRAMS) {
    const { error, status, signal, stderr } = spawnSync(program, args, {
      // The system's folders come first, and a PIN in the environment is not passed on.
      env: { PATH: ['/usr/bin', '/bin', process.env.PATH].filter(Boolean).join(':') },
      stdio: ['ignore', 'ignore', 'pipe', descriptor],
      encoding: 'utf8',
    });
    if (error) continue;
    if (status === 0) return true;
    if (status === 1 && stderr === '') return false;
    const reason = stderr.trim() || `${program} ended with ${signal ?? status}`;
    throw new EnvironmentError(
      'file-system',
      `${path} cannot be locked (${reason}). Use a file system that has locks.`,
    );
  }
  throw new EnvironmentError(
    'command-failed',
    `${path} cannot be locked, since neither flock nor perl could be run. Install util-linux.`,
  );
}
