import { X509Certificate } from 'node:crypto';
import { UsageError } from '../base/errors.js';
import { sha1, sha256 } from '../base/hash.js';
import { readNamedFile } from '../base/named-files.js';
import { decodeBase64, decodeText, foldedBase64 } from '../base/text.js';
import { formatTime } from '../base/time.js';
import { derSequence } from './der.js';
import { describeKey, keyFromSpki, type PublicKey } from './keys.js';

/** A wrapper for a public key. Outside PKIX mode, nothing else in it carries meaning. */
export interface Certificate {
  readonly der: Buffer;
  /** The SHA-256 of `der`. It changes with every re-wrap; `key.fingerprint` does not. */
  readonly fingerprint: string;
  readonly key: PublicKey;
}

export interface CertificateDescription {
  readonly subject: string;
  readonly issuer: string;
  readonly notBefore: string;
  readonly notAfter: string;
  readonly algorithm: string;
  readonly keyFingerprint: string;
  readonly certificateFingerprint: string;
  /** What SimpleSAMLphp's `certFingerprint` pins. */
  readonly certificateSha1: string;
}

const VERSION_TAG = 0xa0;
const PEM = /-----BEGIN (?:X509 )?CERTIFICATE-----([^-]*)-----END/g;

/** Finds the key in a certificate, and judges nothing else in it. */
export function unwrap(der: Buffer): Certificate | undefined {
  const fields = derSequence(derSequence(der)[0]?.whole);
  const spki = fields[fields[0]?.tag === VERSION_TAG ? 6 : 5];
  const key = spki && keyFromSpki(spki.whole);
  return key && { der, fingerprint: sha256(der), key };
}

/** As `unwrap`, for a certificate that OpenSSL reads too. */
export function parseCertificate(der: Buffer | undefined): Certificate | undefined {
  try {
    return der && new X509Certificate(der).raw.equals(der) ? unwrap(der) : undefined;
  } catch {
    return undefined;
  }
}

/** Reads DER, bare base64, or one or more PEM blocks with any text around them. */
export function readCertificates(path: string): Certificate[] {
  const bytes = readNamedFile(path, 'certificate');
  const binary = parseCertificate(bytes);
  if (binary) return [binary];
  const text = decodeText(bytes) ?? bytes.toString('latin1');
  const blocks = [...text.matchAll(PEM)].map((match) => match[1] ?? '');
  return (blocks.length > 0 ? blocks : [text]).map((block) => {
    const certificate = parseCertificate(decodeBase64(block.replace(/\s/g, '')));
    if (certificate) return certificate;
    const label =
      blocks.length === 0 && /-----BEGIN ([A-Z0-9 ]+)-----/.exec(text)?.[1]?.toLowerCase();
    const found =
      label && label !== 'certificate' ? `holds a PEM ${label}` : 'is damaged or not a certificate';
    throw new UsageError(
      'bad-certificate',
      `${path} ${found}. Give an X.509 certificate as PEM, DER or base64.`,
    );
  });
}

/** Reads a file that must hold exactly one certificate. */
export function readCertificate(path: string): Certificate {
  const [certificate, ...more] = readCertificates(path);
  if (certificate && more.length === 0) return certificate;
  throw new UsageError(
    'bad-certificate',
    `${path} holds ${more.length + 1} certificates. Give a file with one.`,
  );
}

export function toPem(der: Buffer, label = 'CERTIFICATE'): string {
  return `-----BEGIN ${label}-----\n${foldedBase64(der)}\n-----END ${label}-----\n`;
}

export function describeCertificate(certificate: Certificate): CertificateDescription {
  const parsed = new X509Certificate(certificate.der);
  const oneLine = (name: string | undefined): string => name?.replaceAll('\n', ', ') ?? '';
  const date = (text: string): string => (Number.isNaN(Date.parse(text)) ? text : formatTime(text));
  return {
    subject: oneLine(parsed.subject),
    issuer: oneLine(parsed.issuer),
    notBefore: date(parsed.validFrom),
    notAfter: date(parsed.validTo),
    algorithm: describeKey(certificate.key).algorithm,
    keyFingerprint: certificate.key.fingerprint,
    certificateFingerprint: certificate.fingerprint,
    certificateSha1: sha1(certificate.der),
  };
}
