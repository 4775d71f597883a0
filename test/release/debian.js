import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { execute, MAIN } from '../support/cli.js';
import { NO_PROXIES } from '../support/http.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';

export const unpacked = (name, path) => join(ROOT, '.cache', name, path);

export const canMount =
  process.getuid() === 0 && spawnSync('unshare', ['--mount', 'true']).status === 0;

/**
 * A member's machine, on which each of `folders` (absolute, and two levels deep or more) is the one of that name under
 * `root`. The mounts are private to each command, so this machine's own folders are never touched.
 */
export function machine(folders) {
  const root = scratch({ 'bin/fedsign': `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n` });
  for (const folder of folders) mkdirSync(root + folder, { recursive: true });
  const parents = new Set(folders.map((folder) => join(folder, '..')));
  const mounts = [
    ...[...parents].map((at) => `mount -n -t overlay overlay -o lowerdir=${root}${at}:${at} ${at}`),
    ...folders.map((folder) => `mount -n --bind ${root}${folder} ${folder}`),
    `chmod +x ${root}/bin/*`,
  ];
  const command = (line) => ['unshare', ['--mount', 'sh', '-ec', [...mounts, line].join('\n')]];
  const env = { ...NO_PROXIES, PATH: `${root}/bin:${process.env.PATH}` };
  return { root, command, run: (line) => execute(...command(line), { env }) };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Debian's Apache on loopback, until the test ends. `control` is the command that apachectl stands for. */
export async function apache(modules, directives, command = (line) => ['sh', ['-c', line]]) {
  const [home, port] = [scratch(), await freePort()];
  const loads = ['mpm_prefork', 'authz_core', ...modules].map((name) => {
    const from = name === 'auth_mellon' ? 'libapache2-mod-auth-mellon' : 'apache2-bin';
    return `LoadModule ${name}_module ${unpacked(from, `usr/lib/apache2/modules/mod_${name}.so`)}`;
  });
  const settings = [
    ...[`ServerRoot ${home}`, 'DefaultRuntimeDir .', 'PidFile pid', 'ErrorLog errors'],
    ...[`Listen 127.0.0.1:${port}`, 'ServerName 127.0.0.1', 'User www-data', 'Group www-data'],
  ];
  writeFiles(home, { 'apache.conf': [...loads, ...settings, directives].join('\n') });
  chmodSync(home, 0o755);
  const control = `${unpacked('apache2-bin', 'usr/sbin/apache2')} -f ${home}/apache.conf`;
  // When it stops, Apache signals its whole process group.
  const child = spawn(...command(`exec ${control} -DFOREGROUND`), {
    detached: true,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const ended = once(child, 'exit');
  onTestFinished(async () => {
    child.kill();
    await ended;
  });
  const origin = `http://127.0.0.1:${port}`;
  await expect.poll(() => fetch(origin), { timeout: 30_000 }).toBeDefined();
  return { origin, control, home };
}
