import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { vi } from 'vitest';
import { readCertificate } from '../../dist/core/trust/certificates.js';
import { keyFromSpki } from '../../dist/core/trust/keys.js';
import { generateKey } from '../../dist/index.js';
import { ROOT, scratch } from '../support/scratch.js';
import { PKCS11_SPY } from '../support/softhsm.js';

export const DATA = Buffer.from('something to sign');

export function newPath(name = 'out.pem') {
  return join(scratch(), name);
}

/** A TokenAccess for use in this process, which collects `warnings`. Modules read the real environment, so it is set. */
export function accessTo({ env }, more = {}) {
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  const warnings = [];
  return { env, warnings, observer: { warn: (message) => warnings.push(message) }, ...more };
}

export function withEnv(token, env) {
  return { ...token, env: { ...token.env, ...env } };
}

export async function newKey(token, label, options = {}) {
  const defaults = {
    key: token.uri(label),
    subject: `CN=${label}`,
    out: newPath(),
    algorithm: 'ec-p256',
  };
  const made = await generateKey({ ...defaults, access: accessTo(token), ...options });
  return { ...made, publicKey: readCertificate(made.out).key };
}

export function openssl(...args) {
  return execFileSync('openssl', args, { encoding: 'utf8', stdio: 'pipe' });
}

export function pkcs11Tool(token, ...args) {
  const login = [
    '--module',
    token.module,
    '--token-label',
    token.label,
    '--login',
    '--pin',
    token.pin,
  ];
  const options = { env: { ...process.env, ...token.env }, encoding: 'utf8', stdio: 'pipe' };
  return execFileSync('pkcs11-tool', [...login, ...args], options);
}

export const objectsIn = (token) => pkcs11Tool(token, '--list-objects');

/** A key that OpenSC makes: on P-256, unless `flags` say otherwise. */
export function vendorKey(token, label, id, ...flags) {
  const file = newPath('public.der');
  pkcs11Tool(
    token,
    '--keypairgen',
    '--key-type',
    'EC:prime256v1',
    '--label',
    label,
    '--id',
    id,
    ...flags,
  );
  pkcs11Tool(token, '--read-object', '--type', 'pubkey', '--id', id, '--output-file', file);
  return { uri: token.uri(label), publicKey: keyFromSpki(readFileSync(file)) };
}

/** Puts the private half alone of a softwareKey into the token. */
export function importKey(token, label, { keyFile }, ...flags) {
  pkcs11Tool(
    token,
    '--write-object',
    keyFile,
    '--type',
    'privkey',
    '--usage-sign',
    '--label',
    label,
    ...flags,
  );
  return token.uri(label);
}

/** The command, in a copy of the package that lacks the packages whose names match. */
export function installedWithout(packages) {
  const folder = scratch();
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  for (const name of readdirSync(join(ROOT, 'node_modules'))) {
    if (!packages.test(name))
      symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  return join(folder, 'dist/cli/main.js');
}

function logged(path) {
  return existsSync(path) ? readFileSync(path, 'utf8') : '';
}

/** The token behind pkcs11-spy, for a command. `calls()` names every call that was made. */
export function spiedOn(token) {
  const log = newPath('spy.log');
  const env = { FEDSIGN_PKCS11_MODULE: PKCS11_SPY, PKCS11SPY: token.module, PKCS11SPY_OUTPUT: log };
  return {
    ...withEnv(token, env),
    calls: () => [...logged(log).matchAll(/^\d+: (C_\w+)/gm)].map(([, name]) => name),
  };
}

let quirkyModule;
function compiledQuirkyModule() {
  if (quirkyModule) return quirkyModule;
  quirkyModule = newPath('quirky.so');
  const headers = join(ROOT, 'node_modules/pkcs11js/includes/pkcs11');
  const source = join(ROOT, 'test/token/quirky-module.c');
  execFileSync('gcc', [
    '-shared',
    '-fPIC',
    '-Wall',
    '-isystem',
    headers,
    '-o',
    quirkyModule,
    source,
    '-ldl',
  ]);
  return quirkyModule;
}

/** The token behind quirky-module.c. `calls(name)` gives the detail that was logged with each such call. */
export function quirky(token, quirks, env = {}) {
  const log = newPath('calls.log');
  const settings = {
    QUIRKS: quirks,
    QUIRK_MODULE: token.module,
    QUIRK_PIN: token.pin,
    QUIRK_LOG: log,
  };
  return {
    ...withEnv(token, { FEDSIGN_PKCS11_MODULE: compiledQuirkyModule(), ...settings, ...env }),
    calls: (name) =>
      [...logged(log).matchAll(new RegExp(`^${name} (\\d+)`, 'gm'))].map(([, n]) => Number(n)),
  };
}
