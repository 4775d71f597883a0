import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from '../support/scratch.js';

export const CA = ['basicConstraints=critical,CA:TRUE', 'keyUsage=critical,keyCertSign,cRLSign'];
export const SIGNER = ['basicConstraints=critical,CA:FALSE', 'keyUsage=critical,digitalSignature'];

export function openssl(args, cwd) {
  return execFileSync('openssl', args, { cwd, stdio: 'pipe', encoding: 'utf8' });
}

/** A certificate made by OpenSSL: self-signed without an `issuer`, and for a new key without a `keyFile`. */
export function issue(
  subject,
  issuer,
  extensions = SIGNER,
  { days = 100, keyFile, newKey, digest = 'sha256', flags = [] } = {},
) {
  const folder = scratch({
    'openssl.cnf': `[req]\ndistinguished_name=dn\n[dn]\n[own]\n${extensions.join('\n')}\n`,
  });
  const files = {
    keyFile: keyFile ?? join(folder, 'key.pem'),
    certificateFile: join(folder, 'certificate.pem'),
  };
  const fresh = [
    '-newkey',
    ...(newKey ? [newKey] : ['ec', '-pkeyopt', 'ec_paramgen_curve:P-256']),
    '-nodes',
  ];
  const key = keyFile ? ['-key', keyFile] : [...fresh, '-keyout', files.keyFile];
  const by = issuer ? ['-CA', issuer.certificateFile, '-CAkey', issuer.keyFile] : [];
  const request = `req -x509 -utf8 -config openssl.cnf -extensions own -${digest} -days ${days} -out certificate.pem`;
  openssl([...request.split(' '), '-subj', subject, ...key, ...by, ...flags], folder);
  const { raw, serialNumber } = new X509Certificate(readFileSync(files.certificateFile));
  return { ...files, der: raw, serialNumber };
}

/** The path of a CRL made by OpenSSL. `revoked` holds anything with a serialNumber. */
export function crlOf(issuer, revoked = [], { flags = ['-crldays', '30'], extensions = [] } = {}) {
  const entry = ({ serialNumber }) =>
    `R\t490101000000Z\t200101000000Z\t${serialNumber}\tunknown\t/CN=${serialNumber}\n`;
  const settings =
    '[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=default\ncrl_extensions=more\n[more]\nauthorityKeyIdentifier=keyid';
  const folder = scratch({
    index: revoked.map(entry).join(''),
    'openssl.cnf': [settings, ...extensions, ''].join('\n'),
  });
  const by = ['-cert', issuer.certificateFile, '-keyfile', issuer.keyFile];
  openssl(['ca', '-gencrl', '-config', 'openssl.cnf', ...by, ...flags, '-out', 'list.crl'], folder);
  return join(folder, 'list.crl');
}
