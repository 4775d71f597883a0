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
/** Ed25519 and Ed448. */
const EDDSA = ['1.3.101.112', '1.3.101.113'];

const RSA_PSS = '1.2.840.113549.1.1.10';
const WITH_SHA1 = ['1.2.840.113549.1.1.5', '1.3.14.3.2.29', '1.2.840.10045.4.1'];
/** RSA, then ECDSA, each with SHA-256, SHA-384 and SHA-512. */
const WITH_SHA2 = [
  ...['1.2.840.113549.1.1.11', '1.2.840.113549.1.1.12', '1.2.840.113549.1.1.13'],
  ...['1.2.840.10045.4.3.2', '1.2.840.10045.4.3.3', '1.2.840.10045.4.3.4'],
];
const SHA1_AS_DER = '2b0e03021a';
const SHA2_AS_DER = /^60864801650304020[123]$/;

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

export function hasEdwardsKey({ fields }: PkixCertificate): boolean {
  return EDDSA.includes(fields.subjectPublicKeyInfo.algorithm.algorithmId);
}

export function isSelfIssued({ fields }: PkixCertificate): boolean {
  return fields.subject.isEqual(fields.issuer);
}

/** How sound the issuer's signature on a certificate is. OpenSSL would verify one that rests on MD5. */
export function signatureStrengthOf({
  fields,
  openssl,
}: PkixCertificate): 'sound' | 'sha1' | 'unknown' {
  const { algorithmId } = fields.signatureAlgorithm;
  if (WITH_SHA1.includes(algorithmId)) return 'sha1';
  if (algorithmId !== RSA_PSS)
    return [...WITH_SHA2, ...EDDSA].includes(algorithmId) ? 'sound' : 'unknown';
  // RSASSA-PSS names its hash in a first parameter, which DER leaves out for SHA-1 (RFC 4055, 3.1).
  const [parameter] = derSequence(derSequence(derSequence(openssl.raw)[1]?.whole)[1]?.whole);
  const hash = derSequence(parameter?.content)[0]?.content.toString('hex') ?? '';
  if (parameter?.tag !== 0xa0 || hash === SHA1_AS_DER) return 'sha1';
  return SHA2_AS_DER.test(hash) ? 'sound' : 'unknown';
}
