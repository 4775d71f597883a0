import { randomBytes } from 'node:crypto';
import { UsageError } from '../../core/base/errors.js';
import { DAY, SECOND } from '../../core/base/time.js';
import { type Certificate, parseCertificate } from '../../core/trust/certificates.js';
import { describeKey } from '../../core/trust/keys.js';
import type { SigningKey } from '../token/signing-key.js';
import { subjectOf } from './subject.js';
import * as x509 from './x509.js';

export interface Validity {
  readonly notBefore: Date;
  readonly notAfter: Date;
}

const DEFAULT_YEARS = 20;

/** From `now`, in whole seconds, for `days` or else twenty years. */
export function validityFrom(now: Date, days: number | undefined): Validity {
  const notBefore = new Date(Math.floor(now.getTime() / SECOND) * SECOND);
  const notAfter = new Date(notBefore.getTime() + (days ?? 0) * DAY);
  if (days === undefined) notAfter.setUTCFullYear(notAfter.getUTCFullYear() + DEFAULT_YEARS);
  if (!Number.isInteger(days ?? 0) || !(notAfter > notBefore) || notAfter.getUTCFullYear() > 9999) {
    throw new UsageError(
      'usage',
      '--days must be a whole number, at least 1, that ends before the year 10000.',
    );
  }
  return { notBefore, notAfter };
}

export async function selfSignedCertificate(
  key: SigningKey,
  subject: Buffer,
  dates: Validity,
): Promise<Certificate> {
  const { keys, signingAlgorithm, crypto } = asWebCrypto(key);
  const keyIdentifier = await x509.SubjectKeyIdentifierExtension.create(
    new Uint8Array(key.publicKey.spki),
  );
  const made = await x509.X509CertificateGenerator.createSelfSigned(
    {
      serialNumber: `01${randomBytes(16).toString('hex')}`,
      name: new x509.Name(new Uint8Array(subject)),
      ...dates,
      keys,
      signingAlgorithm,
      extensions: [...endEntity(), keyIdentifier],
    },
    crypto,
  );
  const certificate = parseCertificate(Buffer.from(made.rawData));
  // The library decodes and re-encodes both.
  if (
    certificate?.key.fingerprint !== key.publicKey.fingerprint ||
    !subjectOf(certificate).equals(subject)
  ) {
    throw new Error('the new certificate does not hold the key and subject that were asked for');
  }
  return certificate;
}

/** A PKCS#10 request, as DER. */
export async function certificateRequest(key: SigningKey, subject: Buffer): Promise<Buffer> {
  const { crypto, ...signer } = asWebCrypto(key);
  const request = {
    ...signer,
    name: new x509.Name(new Uint8Array(subject)),
    extensions: endEntity(),
  };
  return Buffer.from(
    (await x509.Pkcs10CertificateRequestGenerator.create(request, crypto)).rawData,
  );
}

function endEntity(): x509.Extension[] {
  return [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
  ];
}

/** The library signs through Web Crypto, and calls only these two of its methods. */
function asWebCrypto(key: SigningKey) {
  const namedCurve = `P-${describeKey(key.publicKey).bits}`;
  const algorithm = key.publicKey.rsa
    ? { name: 'RSASSA-PKCS1-v1_5' }
    : { name: 'ECDSA', namedCurve };
  const subtle = {
    exportKey: async (): Promise<Buffer> => key.publicKey.spki,
    sign: async (_algorithm: unknown, _key: unknown, data: ArrayBuffer): Promise<ArrayBuffer> =>
      Uint8Array.from(key.sign(new Uint8Array(data))).buffer,
  };
  return {
    keys: { privateKey: { algorithm }, publicKey: { algorithm } } as never,
    signingAlgorithm: { ...algorithm, hash: 'SHA-256' },
    crypto: { subtle } as never,
  };
}
