import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { readCertificate } from '../../dist/core/trust/certificates.js';
import { rewrapCertificate } from '../../dist/index.js';
import { subjectOf } from '../../dist/signer/keys/subject.js';
import { execute, failureOf, fedsign } from '../support/cli.js';
import { factsOf, softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, importKey, newKey, newPath, openssl } from './fixtures.js';

let token, outside, key;
beforeAll(() => {
  token = softToken();
  outside = softwareKey({ algorithm: 'rsa:2048', subject: '/O=Example/CN=Signer' });
  key = importKey(token, 'imported', outside);
});

function rewrap(options) {
  return rewrapCertificate({
    key,
    cert: outside.certificateFile,
    out: newPath(),
    access: accessTo(token),
    ...options,
  });
}

/** A certificate of the imported key from a CA, with its subject in the string types that `mask` allows. */
function fromAuthority(subject, mask = 'utf8only') {
  const authority = softwareKey({ subject: '/CN=Authority' });
  const folder = scratch({ conf: `[req]\ndistinguished_name=dn\nstring_mask=${mask}\n[dn]\n` });
  const [conf, request, out] = ['conf', 'request', 'out'].map((name) => join(folder, name));
  openssl(
    'req',
    '-new',
    '-config',
    conf,
    '-utf8',
    '-key',
    outside.keyFile,
    '-subj',
    subject,
    '-out',
    request,
  );
  openssl(
    'x509',
    '-req',
    '-in',
    request,
    '-CA',
    authority.certificateFile,
    '-CAkey',
    authority.keyFile,
    '-out',
    out,
  );
  return out;
}

describe('cert rewrap', () => {
  test('renews an expired certificate, and prints three fingerprints and a warning', async () => {
    const old = await newKey(token, 'expired', {
      days: 1,
      clock: () => new Date('2001-01-01T00:00:00Z'),
    });
    const out = newPath();
    const { status, stdout, stderr } = await fedsign(
      ['cert', 'rewrap', '--key', old.uri, '--cert', old.out, '--out', out],
      token,
    );
    expect(status).toBe(0);
    expect(factsOf(out).fingerprint).toBe(old.publicKey.fingerprint);
    for (const { fingerprint } of [old.publicKey, readCertificate(old.out), readCertificate(out)]) {
      expect(stdout).toContain(fingerprint);
    }
    expect(stderr).toMatch(/pin the certificate's fingerprint.*must update/);
    expect(stderr).toMatch(/mod_auth_mellon \(lasso\).*first with nextCertificate in fedsign.yaml/);
    expect(openssl('verify', '-check_ss_sig', '-x509_strict', '-CAfile', out, out)).toContain('OK');
    expect(openssl('x509', '-in', out, '-noout', '-ext', 'basicConstraints')).toContain('CA:FALSE');
  });

  test.each([
    ['/C=SE/O=Å+OU=b/emailAddress=a@example.org/CN=a\\/b', 'utf8only'],
    ['/O=Plain/CN=Fédération', 'nombstr'],
    ['/CN=連盟', 'MASK:0x800'],
    ['/CN=𝔽', 'MASK:0x100'],
  ])(
    'keeps the subject %s (%s) of a certificate from a CA, byte for byte',
    async (subject, mask) => {
      const cert = fromAuthority(subject, mask);
      const { out, certificate } = await rewrap({ cert });
      const parsed = new X509Certificate(readFileSync(out));
      expect(subjectOf(readCertificate(out))).toEqual(subjectOf(readCertificate(cert)));
      expect(certificate.issuer).toBe(certificate.subject);
      expect(parsed.verify(parsed.publicKey)).toBe(true);
    },
  );

  test('asks for a subject when the old certificate has none', async () => {
    const cert = fromAuthority('/');
    expect((await failureOf(rewrap({ cert }))).message).toContain('--subject');
    expect((await rewrap({ cert, subject: 'CN=Named' })).certificate.subject).toBe('CN=Named');
  });

  test.each([
    ['2029-12-31T23:59:59Z', undefined, '2049-12-31T23:59:59Z', /UTCTIME +:491231235959Z/],
    [
      '2030-01-01T00:00:00Z',
      undefined,
      '2050-01-01T00:00:00Z',
      /GENERALIZEDTIME +:20500101000000Z/,
    ],
    ['2060-01-01T00:00:00.999Z', 10, '2060-01-11T00:00:00Z', /GENERALIZEDTIME +:20600111000000Z/],
  ])('encodes the dates from %s as RFC 5280 asks', async (now, days, notAfter, encoding) => {
    const { out, certificate } = await rewrap({ days, clock: () => new Date(now) });
    expect(certificate.notAfter).toBe(notAfter);
    expect(openssl('asn1parse', '-in', out)).toMatch(encoding);
  });

  test('writes a request that OpenSSL verifies, for RSA and ECDSA', async () => {
    const ec = await newKey(token, 'requesting', { algorithm: 'ec-p384' });
    for (const [uri, cert] of [
      [key, outside.certificateFile],
      [ec.uri, ec.out],
    ]) {
      const out = newPath('request.pem');
      const { stdout } = await fedsign(
        ['cert', 'rewrap', '--csr', '--key', uri, '--cert', cert, '--out', out],
        token,
      );
      expect(stdout).toContain('certificate request');
      const request = await execute('openssl', [
        'req',
        '-in',
        out,
        '-noout',
        '-verify',
        '-subject',
        '-pubkey',
      ]);
      expect(request.stderr + request.stdout).toContain('verify OK');
      for (const part of ['-subject', '-pubkey'])
        expect(request.stdout).toContain(openssl('x509', '-in', cert, '-noout', part));
    }
    expect((await failureOf(rewrap({ csr: true, days: 1 }))).code).toBe('usage');
  });

  test('refuses the certificate of another key, and writes nothing', async () => {
    const out = newPath();
    const error = await failureOf(
      rewrap({ cert: softwareKey({ algorithm: 'rsa:2048' }).certificateFile, out }),
    );
    expect([error.code, error.exitCode, existsSync(out)]).toEqual(['key-mismatch', 1, false]);
  });

  test('does not overwrite the old certificate', async () => {
    expect((await failureOf(rewrap({ out: outside.certificateFile }))).code).toBe('file-exists');
  });
});

describe('cert show', () => {
  test('says whether files wrap the same key', async () => {
    const again = softwareKey({ keyFile: outside.keyFile, subject: '/CN=Again' });
    const same = await fedsign(['cert', 'show', outside.certificateFile, again.certificateFile]);
    expect(same.stdout).toContain('wrap the same key');
    const bundle = newPath();
    writeFileSync(bundle, again.pem + softwareKey().pem);
    expect((await fedsign(['cert', 'show', bundle])).stdout).toContain('2 different keys');
    const { json } = await fedsign(['cert', 'show', outside.certificateFile, bundle, '--json']);
    expect(json).toMatchObject({
      sameKey: false,
      keys: [
        { keyFingerprint: outside.fingerprint, files: [outside.certificateFile, bundle] },
        { files: [bundle] },
      ],
    });
  });
});
