// fedsign writes the DER of certificates and requests itself, so OpenSSL's is the measure of it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { rewrapCertificate } from '../../dist/index.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, importKey, newPath, openssl } from './fixtures.js';

const SUBJECT = `/C=SE/DC=org/serialNumber=A-1/2.5.4.97=VATSE-1/L=${'Å'.repeat(70)}/emailAddress=a@example.org/CN=連盟`;
const CONFIGURATION = `[req]
distinguished_name=dn
string_mask=utf8only
req_extensions=request
x509_extensions=certificate
[dn]
[request]
basicConstraints=critical,CA:FALSE
keyUsage=critical,digitalSignature
[certificate]
basicConstraints=critical,CA:FALSE
keyUsage=critical,digitalSignature
subjectKeyIdentifier=hash
`;

/** Each value that is signed, with its place and length. */
function signedPartOf(file) {
  const lines = openssl('asn1parse', '-in', file).trimEnd().split('\n').slice(1, -1);
  return lines.map((line) => line.replace(/(UTCTIME +:)\d+/, '$1'));
}

describe.each(['rsa:2048', 'P-256', 'P-521'])('with a key of %s', (algorithm) => {
  let outside, options;
  beforeAll(() => {
    const token = softToken();
    outside = softwareKey({ algorithm });
    const key = importKey(token, 'imported', outside);
    options = () => ({
      key,
      cert: outside.certificateFile,
      subject: SUBJECT,
      out: newPath(),
      token: accessTo(token),
    });
  });

  function byOpenssl(...flags) {
    const [conf, out] = [join(scratch({ conf: CONFIGURATION }), 'conf'), newPath()];
    const given = ['-config', conf, '-utf8', '-subj', SUBJECT, '-key', outside.keyFile];
    openssl('req', '-new', '-sha256', ...given, '-out', out, ...flags);
    return out;
  }

  test('a certificate is what OpenSSL would write, and OpenSSL verifies it', async () => {
    const { out } = await rewrapCertificate({ ...options(), days: 30 });
    const serial = openssl('x509', '-in', out, '-noout', '-serial').trim().replace('serial=', '0x');
    expect(signedPartOf(out)).toEqual(signedPartOf(byOpenssl('-x509', '-set_serial', serial)));
    expect(openssl('verify', '-check_ss_sig', '-CAfile', out, out)).toContain('OK');
  });

  test('a request is what OpenSSL would write', async () => {
    const { out } = await rewrapCertificate({ ...options(), csr: true });
    const theirs = byOpenssl();
    expect(signedPartOf(out)).toEqual(signedPartOf(theirs));
    // Only RSA signs the same bytes alike each time.
    if (algorithm.startsWith('rsa'))
      expect(readFileSync(out, 'utf8')).toBe(readFileSync(theirs, 'utf8'));
  });
});
