import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './scratch.js';

function library(names, debianPackage) {
  const multiarch = readdirSync('/usr/lib').filter((name) => name.includes('-linux-'));
  const folders = [
    '/usr/lib',
    ...multiarch.map((name) => join('/usr/lib', name)),
    '/usr/local/lib',
  ];
  const path = folders
    .flatMap((folder) => names.map((name) => join(folder, name)))
    .find(existsSync);
  if (!path) throw new Error(`${names[0]} was not found. Install the package ${debianPackage}.`);
  return path;
}

export const SOFTHSM_MODULE = library(['softhsm/libsofthsm2.so'], 'softhsm2');
/** A module that passes each call to the one in PKCS11SPY and logs it, PINs included, to PKCS11SPY_OUTPUT. */
export const PKCS11_SPY = library(['pkcs11/pkcs11-spy.so', 'pkcs11-spy.so'], 'opensc');

function newConfiguration() {
  const folder = scratch();
  const path = join(folder, 'softhsm2.conf');
  mkdirSync(join(folder, 'tokens'));
  writeFileSync(path, `directories.tokendir = ${join(folder, 'tokens')}\nlog.level = ERROR\n`);
  return path;
}

/**
 * A new SoftHSM token with a random PIN. With `beside`, another token, one module shows them both.
 * SoftHSM reads SOFTHSM2_CONF from the real environment: to use it in this process, put that in process.env first.
 */
export function softToken({ label = 'federation', beside } = {}) {
  const [pin, officerPin] = [randomBytes(8).toString('hex'), randomBytes(8).toString('hex')];
  const env = {
    SOFTHSM2_CONF: beside?.env.SOFTHSM2_CONF ?? newConfiguration(),
    FEDSIGN_PKCS11_MODULE: SOFTHSM_MODULE,
    FEDSIGN_PIN: pin,
  };
  const args = ['--init-token', '--free', '--label', label, '--pin', pin, '--so-pin', officerPin];
  execFileSync('softhsm2-util', args, { env: { ...process.env, ...env }, stdio: 'pipe' });
  const uri = (object) =>
    `pkcs11:token=${encodeURIComponent(label)};object=${encodeURIComponent(object)}`;
  return { env, pin, label, module: SOFTHSM_MODULE, uri };
}
