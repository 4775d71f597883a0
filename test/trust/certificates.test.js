import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readCertificate, readCertificates } from '../../dist/core/trust/certificates.js';
import { derEncode, derSequence } from '../../dist/core/trust/der.js';
import { keyFromSpki } from '../../dist/core/trust/keys.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { openssl } from './authority.js';

const ec = softwareKey();
const rsa = softwareKey({ algorithm: 'rsa:2048' });
const saved = (content) => join(scratch({ file: content }), 'file');

function spkiOf({ keyFile }, ...flags) {
  const file = saved('');
  openssl(['pkey', '-in', keyFile, '-pubout', '-outform', 'DER', '-out', file, ...flags]);
  return readFileSync(file);
}

test.each([
  ['DER', Buffer.from(ec.base64, 'base64')],
  ['PEM with CRLF', ec.pem.replaceAll('\n', '\r\n')],
  ['PEM with text around it', Buffer.from(`Zürich -- key:\n${ec.pem}\nRegards`, 'latin1')],
  ['PEM with a byte-order mark', `\ufeff${ec.pem}`],
  ['bare base64', `${ec.base64}\n`],
  ['UTF-16LE', Buffer.from(`\ufeff${ec.pem}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${ec.pem}`, 'utf16le').swap16()],
])('%s gives the same certificate', (_, content) => {
  expect(readCertificate(saved(content)).der.toString('base64')).toBe(ec.base64);
});

test('a bundle gives each of its certificates', () => {
  expect(readCertificates(saved(ec.pem + rsa.pem)).map(({ key }) => key.fingerprint)).toEqual([
    ec.fingerprint,
    rsa.fingerprint,
  ]);
});

test('a private key, a damaged certificate and an empty file are named', () => {
  expect(() => readCertificates(ec.keyFile)).toThrow(/holds a PEM private key/);
  for (const content of [ec.pem.replace('MII', 'M'), ''])
    expect(() => readCertificates(saved(content))).toThrow(/damaged/);
});

test.each([
  ['RSA', rsa],
  ['P-256', ec],
  ['P-384', softwareKey({ algorithm: 'P-384' })],
])("the fingerprint of an %s key is the SHA-256 of OpenSSL's SubjectPublicKeyInfo", (_, key) => {
  expect(readCertificate(key.certificateFile).key.fingerprint).toBe(
    createHash('sha256').update(spkiOf(key)).digest('hex'),
  );
});

test.each([
  ['-ec_conv_form', 'compressed'],
  ['-ec_conv_form', 'hybrid'],
  ['-ec_param_enc', 'explicit'],
])('an EC key keeps its fingerprint with %s %s', (...flags) => {
  expect(spkiOf(ec, ...flags)).not.toEqual(spkiOf(ec));
  expect(keyFromSpki(spkiOf(ec, ...flags)).fingerprint).toBe(ec.fingerprint);
});

test('an RSA key keeps its fingerprint with a padded modulus, without parameters, and labelled for PSS', () => {
  const [modulus, exponent] = derSequence(derSequence(spkiOf(rsa))[1].content.subarray(1));
  const numbers = derEncode(
    0x30,
    derEncode(0x02, Buffer.alloc(2), modulus.content),
    exponent.whole,
  );
  for (const algorithm of ['300b06092a864886f70d010101', '300b06092a864886f70d01010a']) {
    const spki = derEncode(
      0x30,
      Buffer.from(algorithm, 'hex'),
      derEncode(0x03, Buffer.alloc(1), numbers),
    );
    expect(keyFromSpki(spki).fingerprint).toBe(rsa.fingerprint);
  }
});
