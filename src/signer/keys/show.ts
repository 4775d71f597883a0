import {
  type CertificateDescription,
  describeCertificate,
  readCertificates,
} from '../../core/trust/certificates.js';

export interface ShownCertificate extends CertificateDescription {
  readonly file: string;
}

export interface CertificateComparison {
  readonly certificates: readonly ShownCertificate[];
  /** Whether every one of them wraps the same public key. */
  readonly sameKey: boolean;
  /** Each distinct key, with the files that wrap it. */
  readonly keys: readonly { readonly keyFingerprint: string; readonly files: readonly string[] }[];
}

/**
 * Describes every certificate in these files, and says which wrap the same key. It needs no token.
 *
 * @throws {UsageError} `file-missing` or `bad-certificate`.
 * @example
 * showCertificates(['keys/signing.pem', 'keys/renewed.pem']).sameKey; // true
 */
export function showCertificates(paths: readonly string[]): CertificateComparison {
  const certificates = paths.flatMap((file) =>
    readCertificates(file).map((certificate) => ({ file, ...describeCertificate(certificate) })),
  );
  const files = new Map<string, Set<string>>();
  for (const { keyFingerprint, file } of certificates) {
    files.set(keyFingerprint, (files.get(keyFingerprint) ?? new Set<string>()).add(file));
  }
  const keys = [...files].map(([keyFingerprint, names]) => ({ keyFingerprint, files: [...names] }));
  return { certificates, sameKey: keys.length === 1, keys };
}
