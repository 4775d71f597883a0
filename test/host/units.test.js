import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { ROOT, scratch } from '../support/scratch.js';
import { canUnshare, unshared } from './namespaces.js';

const FOLDER = join(ROOT, 'examples/systemd');
const UNITS = readdirSync(FOLDER);
const SIGNER = join(ROOT, 'examples/signer');
const VISUDO = '/usr/sbin/visudo';

/** The mount that each value of ProtectHome stands for, by systemd.exec(5). */
const MOUNTS = {
  yes: 'mount -t tmpfs -o ro,mode=000 none /home',
  tmpfs: 'mount -t tmpfs -o ro none /home',
  'read-only': 'mount -o remount,bind,ro /home',
};

/** Runs a command that links to a clone under /home, as "npm install --global ." leaves it. */
function versionUnder(protection) {
  const place = scratch();
  for (const name of ['home/operator/fedsign', 'bin'])
    mkdirSync(join(place, name), { recursive: true });
  const setUp = `mount --bind "${ROOT}" ${place}/home/operator/fedsign
    touch ${place}/bin/node; mount --bind "${process.execPath}" ${place}/bin/node
    mount --rbind ${place}/home /home
    ln -s /home/operator/fedsign/dist/cli/main.js ${place}/bin/fedsign
    ${MOUNTS[protection]}`;
  const command = ['env', `PATH=${place}/bin`, 'fedsign', '--version'];
  return execute('unshare', unshared('m', setUp, command), {
    cwd: place,
    env: { NODE_V8_COVERAGE: '' },
  });
}

test.skipIf(!canUnshare)(
  "each service's ProtectHome lets it start from a clone under /home",
  async () => {
    const protections = UNITS.filter((name) => name.endsWith('.service')).map(
      (name) => /^ProtectHome=(.*)$/m.exec(readFileSync(join(FOLDER, name), 'utf8'))[1],
    );
    for (const protection of new Set(protections))
      expect(await versionUnder(protection)).toMatchObject({ status: 0, stderr: '' });
    expect((await versionUnder('yes')).status).toBe(127);
  },
);

test.skipIf(spawnSync('systemd-analyze', ['--version']).status !== 0)(
  'systemd accepts every unit',
  async () => {
    const { status, stderr } = await execute('systemd-analyze', [
      'verify',
      ...UNITS.map((name) => join(FOLDER, name)),
    ]);
    expect([status, stderr.split('\n').filter((line) => line.includes('fedsign-'))]).toEqual([
      0,
      [],
    ]);
  },
);

test.skipIf(spawnSync('systemd-analyze', ['--version']).status !== 0)(
  'systemd accepts the drop-in that lets a run use sudo',
  async () => {
    const place = scratch();
    cpSync(join(FOLDER, 'fedsign-run.service'), join(place, 'fedsign-run.service'));
    cpSync(join(SIGNER, 'sudo.conf'), join(place, 'fedsign-run.service.d/sudo.conf'));
    const { status, stdout, stderr } = await execute(
      'systemd-analyze',
      ['verify', join(place, 'fedsign-run.service')],
      { env: { SYSTEMD_LOG_LEVEL: 'debug' } },
    );
    expect([status, stderr.match(/sudo\.conf:\d+.*/g)]).toEqual([0, null]);
    expect(stdout).toMatch(/ReadWritePaths: .*\/var\/lib\/fedsign-signer/);
  },
);

test.skipIf(!existsSync(VISUDO))('visudo accepts the line for sudoers', async () => {
  expect(await execute(VISUDO, ['-c', '-s', '-f', join(SIGNER, 'sudoers')])).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('sshd and sudo allow one command, which is the one that the example of signer.command runs', () => {
  const [keys, sudoers] = ['authorized_keys', 'sudoers'].map((name) =>
    readFileSync(join(SIGNER, name), 'utf8'),
  );
  const [, forced] = /^restrict,command="(.*)" /m.exec(keys);
  expect(sudoers).toContain(`NOSETENV: ${forced}\n`);
  expect(sudoers).toContain(`fedsign-signer, ${forced.replaceAll(' ', ', ')}]`);
});
