import { spawnSync } from 'node:child_process';

/** Whether this user may make mount, PID, host name and network namespaces. */
export const canUnshare = spawnSync('unshare', ['-rmpfun', 'true']).status === 0;

/** The arguments of unshare that run `command` in new namespaces, after the shell code `setUp`. */
export function unshared(namespaces, setUp, command) {
  return [`-r${namespaces}`, 'sh', '-ec', `${setUp}\nexec "$@"`, 'sh', ...command];
}
