import { UsageError } from '../base/errors.js';
import { type Clock, systemClock } from '../base/time.js';
import {
  type CertificateDescription,
  describeCertificate,
  readCertificate,
  toPem,
} from '../trust/certificates.js';
import { derSequence } from '../trust/der.js';
import { requireWritable, writeNew } from './output.js';
import { type TokenAccess, withTokens } from './tokens.js';
import { parseKeyUri } from './uri.js';

export interface RewrapOptions {
  /** The URI of the key. */
  readonly key: string;
  /** The path of the old certificate. It may have expired, or have come from a CA. */
  readonly cert: string;
  /** Where to write the result, as PEM. It must not exist. */
  readonly out: string;
  /** By default the old certificate's, byte for byte. */
  readonly subject?: string;
  /** By default, twenty years. */
  readonly days?: number;
  /** Write a PKCS#10 request for a CA in place of a self-signed certificate. */
  readonly csr?: boolean;
  readonly access: TokenAccess;
  readonly clock?: Clock;
}

export interface Rewrapped {
  readonly out: string;
  /** The same before and after. */
  readonly keyFingerprint: string;
  readonly old: CertificateDescription;
  /** The new certificate. Absent when a request was written. */
  readonly certificate?: CertificateDescription;
}

/**
 * Has the token sign a new self-signed certificate, or a request, for the public key of an existing certificate.
 * Refuses with `key-mismatch` if the token's key is another.
 *
 * @example
 * const { keyFingerprint, old, certificate } = await rewrapCertificate({
 *   key: 'pkcs11:token=federation;object=signing-2026',
 *   cert: 'keys/2026.pem',
 *   out: 'keys/2026-renewed.pem',
 *   access: { env: process.env },
 * });
 */
export async function rewrapCertificate(options: RewrapOptions): Promise<Rewrapped> {
  const { certificateRequest, selfSignedCertificate, validityFrom } = await import('./issue.js');
  const { encodeSubject, subjectOf } = await import('./subject.js');
  const { out, access, csr, clock = systemClock } = options;
  parseKeyUri(options.key);
  if (csr && options.days !== undefined) {
    throw new UsageError(
      'usage',
      'A request has no dates: the CA sets them. Leave out --days or --csr.',
    );
  }
  const old = readCertificate(options.cert);
  const subject =
    options.subject === undefined
      ? keptSubject(subjectOf(old), options.cert)
      : encodeSubject(options.subject);
  const validity = validityFrom(clock(), options.days);
  const unchanged = { out, keyFingerprint: old.key.fingerprint, old: describeCertificate(old) };
  requireWritable(out);

  return withTokens(access, async (tokens) => {
    const key = await tokens.key(options.key, old.key);
    if (csr) {
      writeNew(out, toPem(await certificateRequest(key, subject), 'CERTIFICATE REQUEST'));
      access.observer?.warn?.(pinningWarning('the certificate that the CA issues'));
      return unchanged;
    }
    const made = await selfSignedCertificate(key, subject, validity);
    writeNew(out, toPem(made.der));
    access.observer?.warn?.(pinningWarning(out));
    return { ...unchanged, certificate: describeCertificate(made) };
  });
}

function keptSubject(subject: Buffer, path: string): Buffer {
  // A CA may leave the subject empty, but a self-signed certificate needs an issuer (RFC 5280, 4.1.2.4).
  if (derSequence(subject).length > 0) return subject;
  throw new UsageError(
    'bad-certificate',
    `The subject of ${path} is empty. Give one with --subject.`,
  );
}

function pinningWarning(replacement: string): string {
  return `Consumers that pin the certificate's fingerprint, such as SimpleSAMLphp with certFingerprint, must update it before you sign under ${replacement}. Those that trust the key need do nothing.`;
}
