import { existsSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { rewrapCertificate } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { factsOf, softwareKey } from '../support/keys.js';
import { softToken } from '../support/softhsm.js';
import {
  accessTo,
  importKey,
  newPath,
  openssl,
  pkcs11Tool,
  quirky,
  vendorKey,
} from './fixtures.js';

let token;
beforeAll(() => {
  token = softToken();
});

const certify = (key, options) =>
  rewrapCertificate({
    key,
    subject: 'CN=First',
    out: newPath(),
    token: accessTo(token),
    ...options,
  });
const storeCertificate = ({ certificateFile }, id) =>
  pkcs11Tool(token, '--write-object', certificateFile, '--type', 'cert', '--id', id);

test("a wrappable key from a vendor's tool gets a certificate or a request", async () => {
  const { uri, publicKey } = vendorKey(token, 'wrappable', '01', '--extractable');
  const run = (...args) =>
    fedsign(['cert', 'rewrap', '--key', uri, '--subject', 'CN=First', ...args], token);
  const [out, request] = [newPath(), newPath()];
  const { stdout, stderr } = await run('--out', out);
  expect(stdout).toContain(publicKey.fingerprint);
  expect(stderr).not.toContain('nextCertificate');
  expect(factsOf(out).fingerprint).toBe(publicKey.fingerprint);
  expect(openssl('verify', '-check_ss_sig', '-CAfile', out, out)).toContain('OK');
  expect((await run('--csr', '--out', request)).stdout).toContain('certificate request');
  expect(openssl('req', '-in', request, '-noout', '-verify', '-pubkey')).toContain(
    openssl('x509', '-in', out, '-noout', '-pubkey'),
  );
});

test('an RSA key needs no public object', async () => {
  const outside = softwareKey({ algorithm: 'rsa:2048' });
  const result = await certify(importKey(token, 'rsa', outside));
  expect([result.keyFingerprint, result.old]).toEqual([outside.fingerprint, undefined]);
});

test('an EC key is found in a certificate in the token, and a stale one is never believed', async () => {
  const outside = softwareKey();
  const uri = importKey(token, 'card', outside, '--id', '02');
  const out = newPath();
  expect(await failureOf(certify(uri, { out }))).toMatchObject({
    code: 'key-missing',
    message: expect.stringContaining('--cert'),
  });
  storeCertificate(softwareKey(), '02');
  expect((await failureOf(certify(uri, { out }))).code).toBe('key-mismatch');
  expect(existsSync(out)).toBe(false);
  storeCertificate(outside, '02');
  expect((await certify(uri, { out })).keyFingerprint).toBe(outside.fingerprint);
});

test('a key that no ceremony would accept gets none', async () => {
  const uri = importKey(token, 'short', softwareKey({ algorithm: 'rsa:1024' }));
  expect((await failureOf(certify(uri))).code).toBe('short-key');
});

test('a missing subject is noticed before the token is touched', async () => {
  const device = quirky(token, '');
  const options = { subject: undefined, token: accessTo(device) };
  expect((await failureOf(certify(token.uri('any'), options))).message).toMatch(
    /--cert.*--subject/,
  );
  expect(device.calls('C_Finalize')).toEqual([]);
});
