// The two deployments in examples/signer, with their lines as shipped. The users, /etc and the
// installed command exist only in the mount namespace of the test's sshd, and go with it.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { startSshd } from '../../scripts/bench/sshd.js';
import { execute } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';
import { parseReply } from './pipe.js';

const canMakeUsers = process.getuid() === 0 && spawnSync('unshare', ['-m', 'true']).status === 0;
const example = (name) => readFileSync(join(ROOT, 'examples/signer', name), 'utf8');
const SIGNER_YAML = '/etc/fedsign/signer.yaml';

/** Installs fedsign, and gives each user their files. `it` has been set up as for one machine. */
const installation = (it) => `
cd '${it.folder}'
mkdir /run/fedsign /run/bin
mount --bind '${ROOT}' /run/fedsign
touch /run/bin/node && mount --bind '${process.execPath}' /run/bin/node
ln -s /run/fedsign/dist/cli/main.js /run/bin/fedsign
mount --rbind /run/bin /usr/local/bin
sed -i '/^fedsign\\(-signer\\)\\?:/d' /etc/passwd /etc/group /etc/shadow
for user in fedsign:64001 fedsign-signer:64002; do
  echo "\${user%:*}:x:\${user#*:}:\${user#*:}::/run:/bin/sh" >>/etc/passwd
  echo "\${user%:*}:x:\${user#*:}:" >>/etc/group
  echo "\${user%:*}:*:20000::::::" >>/etc/shadow
done
install -m 440 '${ROOT}/examples/signer/sudoers' /etc/sudoers.d/fedsign
echo "127.0.0.1 $(uname -n)" >>/etc/hosts
rm -rf /etc/fedsign /etc/softhsm && mkdir /etc/fedsign /etc/softhsm
cp -r keys /etc/fedsign && mv signer.yaml pin /etc/fedsign
mkdir signer && cp -r '${dirname(it.token.env.SOFTHSM2_CONF)}/tokens' signer
echo 'directories.tokendir = ${it.path('signer/tokens')}' >/etc/softhsm/softhsm2.conf
chown -R fedsign . && chmod 755 . && chown root ssh ssh/host ssh/authorized_keys
chown -R fedsign-signer signer && chmod 700 signer
grep '^z ' '${ROOT}/examples/signer/tmpfiles.conf' | while read -r _ path mode user group _; do
  chown "$user:$group" "$path" && chmod "$mode" "$path"
done`;

describe.skipIf(!canMakeUsers)('with a user for each side (this needs root)', () => {
  let it, sshd, commands;
  const as = (user, command) => {
    const become = [
      'setpriv',
      `--reuid=${user}`,
      `--regid=${user}`,
      '--clear-groups',
      '--reset-env',
    ];
    const inFolder = ['env', '-C', it.folder, ...command];
    return execute('nsenter', ['-t', String(sshd.pid), '-m', ...become, ...inFolder]);
  };
  const online = (...command) => as('fedsign', command);
  const custodian = (...flags) =>
    as('fedsign-signer', ['fedsign', 'sign', '--waiting', '--yes', '-s', SIGNER_YAML, ...flags]);
  const run = async (...flags) =>
    JSON.parse((await online('fedsign', 'run', '--json', ...flags)).stdout);
  const ceremonies = () => it.read('signer/state/journal.jsonl').match(/"event":"signed"/g).length;

  beforeAll(async () => {
    it = await federation({ configuration: { aggregates: [{ name: 'all' }, { name: 'more' }] } });
    const { uri, certificate } = it.key.held;
    const query = `module-path=${it.token.module}&pin-source=/etc/fedsign/pin`;
    const keys = [{ uri: `${uri}?${query}`, certificate }];
    it.configureSigner({ unattended: true, state: it.path('signer/state'), keys });
    it.write({ pin: it.token.pin });
    const authorize = (key) => example('authorized_keys').replace(/ssh-ed25519 AAAA\S*/, key);
    sshd = startSshd(it.path('ssh'), authorize, {
      user: 'fedsign-signer',
      prepare: installation(it),
    });
    const sudo = parse(/^# +(signer: .*)/m.exec(example('sudoers'))[1]).signer.command;
    commands = { ssh: sshd.command, sudo };
    it.configure({ signer: { command: commands.ssh } });
    expect((await run()).error.code).toBe('waiting');
    expect(await custodian('--first')).toMatchObject({ status: 0, stderr: '' });
  });
  afterAll(() => sshd?.stop());

  test.each(['ssh', 'sudo'])(
    'through %s, what is routine is released, and the rest waits',
    async (form) => {
      it.configure({ signer: { command: commands[form] } });
      expect(await run()).toMatchObject({ ok: true });
      it.register({ 'idp.xml': idp('north', { name: `Through ${form}` }) });
      expect((await run()).error.code).toBe('waiting');
      expect(it.published()).not.toContain(`Through ${form}`);
      expect((await custodian()).status).toBe(0);
      expect(await run()).toMatchObject({ ok: true });
      expect(it.published()).toContain(`Through ${form}`);
    },
  );

  test('the online user cannot read the PIN, signer.yaml, the state or the token', async () => {
    const ofSigner = ['state/journal.jsonl', 'tokens'].map((name) => it.path('signer', name));
    for (const path of ['/etc/fedsign/pin', SIGNER_YAML, ...ofSigner]) {
      expect((await as('fedsign-signer', ['test', '-r', path])).status, path).toBe(0);
      expect((await online('cat', path)).stderr, path).toMatch(/Permission denied/);
    }
  });

  test('the online user gets no shell and no terminal', async () => {
    for (const asked of [[], ['touch', it.path('signer/shell')]]) {
      const { stdout } = await online(...commands.ssh, ...asked);
      expect(parseReply(Buffer.from(stdout)).error.code).toBe('bad-stream');
    }
    expect(existsSync(it.path('signer/shell'))).toBe(false);
    expect((await online(...commands.ssh.with(1, '-tt'))).stderr).toMatch(
      /PTY allocation request failed/,
    );
    const shell = await online(...commands.sudo.slice(0, 4), 'sh', '-c', 'id');
    expect([shell.status, shell.stdout]).toEqual([1, '']);
  });

  test('the online user passes a gate by no flag and no command', async () => {
    const before = ceremonies();
    const accept = ['--accept', 'mass-removal', '--reason', 'Mine'];
    const ceremony = [
      '/usr/local/bin/fedsign',
      'sign',
      '--waiting',
      '--yes',
      '--signer',
      SIGNER_YAML,
      ...accept,
    ];
    const runWith = (command, ...flags) => {
      it.configure({ signer: { command }, aggregates: [{ name: 'all' }] });
      return run(...flags).then(({ error }) => error.code);
    };
    expect(await runWith(commands.ssh)).toBe('waiting');
    expect(await runWith(commands.ssh, ...accept)).toBe('usage');
    expect(await runWith([...commands.ssh, ...ceremony])).toBe('waiting');
    expect(await runWith([...commands.sudo, ...accept])).toBe('signer-unreachable');
    expect((await online(...commands.sudo.slice(0, 4), ...ceremony)).status).toBe(1);
    expect((await online(...ceremony)).stderr).toMatch(/permission denied/);
    expect(ceremonies()).toBe(before);
    expect((await custodian(...accept)).status).toBe(0);
  });
});
