// Debian's sshd on loopback, as scripts/setup.sh unpacks it, for the benchmark and the tests.
import { execFileSync, spawn } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { ROOT } from './tools.js';

const SSHD = join(ROOT, '.cache/openssh-server/usr/sbin/sshd');
const FREE_PORT = `const s = net.createServer().listen(0, '127.0.0.1', () => { console.log(s.address().port); s.close(); })`;

/** Under root, sshd needs a user and a folder of its own. They exist only in its mount namespace. */
const PRIVATE_ETC = `
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/sshd
cp -a /etc /run/etc
mount --bind /run/etc /etc
getent passwd sshd >/dev/null || echo 'sshd:*:64000:65534::/run/sshd:/usr/sbin/nologin' >>/etc/passwd
sed -i '/^root:/c root:*:0:0::/run:/bin/sh' /etc/passwd`;

/**
 * Starts an sshd that lets one new key in as `user`, with the line that `authorize` makes of it. It
 * ends with this process, or at `stop`. Under root, `prepare` is a script that runs in its namespace first.
 */
export function startSshd(folder, authorize, { user = userInfo().username, prepare = '' } = {}) {
  const path = (name) => join(folder, name);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const [hostKey, key] = ['host', 'identity'].map((name) => {
    execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', '', '-f', path(name)]);
    return readFileSync(path(`${name}.pub`), 'utf8').trim();
  });
  const port = execFileSync(process.execPath, ['-e', FREE_PORT], { encoding: 'utf8' }).match(
    /\d{4,}/,
  )[0];
  const write = (name, ...lines) => writeFileSync(path(name), `${lines.join('\n')}\n`);
  write('authorized_keys', authorize(key));
  write('known_hosts', `[127.0.0.1]:${port} ${hostKey}`);
  write(
    'sshd_config',
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${path('host')}`,
    `PidFile ${path('pid')}`,
    `AuthorizedKeysFile ${path('authorized_keys')}`,
    `AllowUsers ${user}`,
    'AuthenticationMethods publickey',
    // The folder is under /tmp, which everyone may write to.
    'StrictModes no',
  );
  write(
    'ssh_config',
    'HostName 127.0.0.1',
    `Port ${port}`,
    `User ${user}`,
    `IdentityFile ${path('identity')}`,
    'IdentitiesOnly yes',
    `UserKnownHostsFile ${path('known_hosts')}`,
    'BatchMode yes',
  );

  const isRoot = process.getuid() === 0;
  const start = `LD_LIBRARY_PATH='${libwrapFolder()}' exec '${SSHD}' -D -e -f '${path('sshd_config')}'`;
  const script = [`exec 2>'${path('log')}'`, ...(isRoot ? [PRIVATE_ETC, prepare] : []), start];
  const [program, ...args] = [...(isRoot ? ['unshare', '-m'] : []), 'sh', '-ec', script.join('\n')];
  const sshd = spawn(program, args, { stdio: 'ignore' });
  const stop = () => sshd.kill();
  sshd.unref();
  process.once('exit', stop);
  for (let tries = 0; !existsSync(path('pid')); tries++) {
    if (tries === 300) throw new Error(`sshd did not start: ${readFileSync(path('log'), 'utf8')}`);
    execFileSync('sleep', ['0.1']);
  }
  return { command: ['ssh', '-T', '-F', path('ssh_config'), 'signer'], pid: sshd.pid, stop };
}

function libwrapFolder() {
  const unpacked = join(ROOT, '.cache/libwrap0');
  const library = readdirSync(unpacked, { recursive: true }).find((name) =>
    name.endsWith('/libwrap.so.0'),
  );
  return join(unpacked, library, '..');
}
