import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { isUsualCertificate } from '../../dist/core/trust/usual-certificate.js';
import { runs, seededNumbers } from '../support/random.js';
import { CA, issue } from './authority.js';

function opensslReads(der) {
  try {
    return new X509Certificate(der).raw.equals(der);
  } catch {
    return false;
  }
}

const { der } = issue('/C=SE/O=Umeå/emailAddress=a@example.org', undefined, CA, {
  newKey: 'rsa:1024',
  days: 20_000,
});

test('an RSA certificate from OpenSSL is usual, but not with a byte more or less', () => {
  expect(isUsualCertificate(der)).toBe(true);
  expect(isUsualCertificate(Buffer.concat([der, Buffer.alloc(1)]))).toBe(false);
  for (let length = 0; length < der.length; length++)
    expect(isUsualCertificate(der.subarray(0, length))).toBe(false);
});

test('OpenSSL reads every changed certificate that is still called usual', () => {
  const bytes = [0x00, 0x80, 0xff, ...seededNumbers(runs(5), 256)];
  const changed = [...der.keys()].flatMap((at) =>
    [...bytes, der[at] + 1, der[at] - 1].map((byte) => Buffer.from(der.with(at, byte))),
  );
  const usual = changed.filter(isUsualCertificate);
  expect(usual.length).toBeGreaterThan(changed.length / 2);
  expect(usual.length).toBeLessThan(changed.length);
  expect(usual.filter((one) => !opensslReads(one)).map((one) => one.toString('hex'))).toEqual([]);
});
