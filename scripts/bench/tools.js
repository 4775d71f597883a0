// The programs that the benchmark runs, and the token and keys that they need.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MD } from './corpus.js';
import { measure } from './measure.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MAIN = join(ROOT, 'dist/cli/main.js');
const ID = ['--id-attr:ID', `${MD}:EntitiesDescriptor`];

export const keyUri = (algorithm) => `pkcs11:token=federation;object=${algorithm}`;

export function fedsign(cwd, ...args) {
  return measure(cwd, process.execPath, MAIN, ...args);
}

/** Signs with the key of the baseline, which is also the key of the upstream. */
export function xmlsecSign(work, from, to) {
  return measure(
    work,
    'xmlsec1',
    '--sign',
    '--privkey-pem',
    'upstream.key',
    ...ID,
    '--output',
    to,
    from,
  );
}

export function xmlsecVerify(work, file, certificate) {
  const trust = ['--enabled-key-data', 'key-name', '--pubkey-cert-pem', certificate];
  return measure(work, 'xmlsec1', '--verify', ...trust, ...ID, file);
}

/** Makes what `work` still lacks, and puts the token's settings in this process's environment. */
export function setUp(work) {
  const script = 'sh "$0" token >/dev/null && . token/env && env -0';
  const options = { cwd: work, encoding: 'utf8' };
  const variables = execFileSync('sh', ['-c', script, join(ROOT, 'hsm/softhsm.sh')], options);
  for (const [, name, value] of variables.matchAll(/([^=\0]+)=([^\0]*)/g))
    process.env[name] = value;
  if (existsSync(join(work, 'upstream.pem'))) return;
  for (const algorithm of ['rsa-3072', 'ec-p256']) {
    const key = ['--key', keyUri(algorithm), '--algorithm', algorithm, '--subject', 'CN=bench'];
    fedsign(work, 'key', 'generate', ...key, '--out', `${algorithm}.pem`);
  }
  for (const folder of ['schemas', 'dist/xsd'])
    cpSync(join(ROOT, folder), join(work, 'xsd'), { recursive: true });
  const request = 'req -x509 -newkey rsa:3072 -nodes -subj /CN=upstream -days 365';
  measure(
    work,
    'openssl',
    ...request.split(' '),
    '-keyout',
    'upstream.key',
    '-out',
    'upstream.pem',
  );
}
