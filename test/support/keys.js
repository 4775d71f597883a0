import { execFileSync } from 'node:child_process';
import { createHash, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './scratch.js';

/**
 * A software key with a self-signed certificate, made by OpenSSL: for entities and for other people's feeds.
 * `algorithm` is 'rsa:BITS' or a curve such as 'P-256'. With `keyFile`, it wraps that key again.
 */
export function softwareKey({
  algorithm = 'P-256',
  subject = '/CN=test',
  days = 365,
  keyFile,
} = {}) {
  const folder = scratch();
  const files = {
    keyFile: keyFile ?? join(folder, 'key.pem'),
    certificateFile: join(folder, 'certificate.pem'),
  };
  const kind = algorithm.startsWith('rsa')
    ? [algorithm]
    : ['ec', '-pkeyopt', `ec_paramgen_curve:${algorithm}`];
  const key = keyFile
    ? ['-key', keyFile]
    : ['-newkey', ...kind, '-nodes', '-keyout', files.keyFile];
  const rest = ['-subj', subject, '-days', String(days), '-out', files.certificateFile];
  execFileSync('openssl', ['req', '-x509', ...key, ...rest], { stdio: 'pipe' });
  return { ...files, ...factsOf(files.certificateFile) };
}

/** A certificate as Node's OpenSSL reads it, independently of the code under test. */
export function factsOf(certificateFile) {
  const certificate = new X509Certificate(readFileSync(certificateFile));
  const spki = certificate.publicKey.export({ format: 'der', type: 'spki' });
  return {
    pem: certificate.toString(),
    base64: certificate.raw.toString('base64'),
    fingerprint: createHash('sha256').update(spki).digest('hex'),
  };
}
