import { X509Certificate } from 'node:crypto';
import { Certificate, type Extension } from 'pkijs';
import { unwrap } from './certificates.js';
import { derSequence } from './der.js';
import type { PublicKey } from './keys.js';

/** A certificate whose every field matters, as pkijs and as OpenSSL read it. */
export interface PkixCertificate {
  readonly fields: Certificate;
  readonly openssl: X509Certificate;
  readonly key: PublicKey;
  /** The subject on one line, for messages. */
  readonly label: string;
}

/** Bits of the first byte of keyUsage (RFC 5280, 4.2.1.3). */
export const USAGE = { digitalSignature: 0x80, nonRepudiation: 0x40, cRLSign: 0x02 } as const;
export const KEY_USAGE = '2.5.29.15';

export function parsePkixCertificate(der: Buffer): PkixCertificate | undefined {
  try {
    const openssl = new X509Certificate(der);
    const key = unwrap(der)?.key;
    const label = (openssl.subject ?? '').replaceAll('\n', ', ').slice(0, 300);
    return key && { fields: Certificate.fromBER(new Uint8Array(der)), openssl, key, label };
  } catch {
    return undefined;
  }
}

export function extensionOf({ fields }: PkixCertificate, id: string): Extension | undefined {
  return fields.extensions?.find(({ extnID }) => extnID === id);
}

/** Whether keyUsage has one of these bits. A certificate without that extension may be used for anything. */
export function mayBeUsedFor(certificate: PkixCertificate, bits: number): boolean {
  const usage = extensionOf(certificate, KEY_USAGE)?.extnValue.valueBlock.valueHexView;
  // The tag, the length and the count of unused bits come first.
  return usage === undefined || ((usage[3] ?? 0) & bits) !== 0;
}

/** Whether an issuer's signature on the certificate rests on SHA-1. pkijs knows no weaker hash. */
export function isSignedWithSha1({ fields, openssl }: PkixCertificate): boolean {
  const { algorithmId } = fields.signatureAlgorithm;
  if (algorithmId !== '1.2.840.113549.1.1.10') {
    return ['1.2.840.113549.1.1.5', '1.3.14.3.2.29', '1.2.840.10045.4.1'].includes(algorithmId);
  }
  // RSASSA-PSS names its hash in a first parameter, which DER leaves out for SHA-1 (RFC 4055, 3.1).
  const [hash] = derSequence(derSequence(derSequence(openssl.raw)[1]?.whole)[1]?.whole);
  return hash?.tag !== 0xa0 || hash.content.includes(Buffer.from('06052b0e03021a', 'hex'));
}
