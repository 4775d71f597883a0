import { UsageError } from '../../core/base/errors.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import {
  type Certificate,
  type CertificateDescription,
  describeCertificate,
  readCertificate,
  toPem,
} from '../../core/trust/certificates.js';
import { derSequence } from '../../core/trust/der.js';
import { accessFrom, type TokenOptions } from '../token/access.js';
import { withConnections } from '../token/connections.js';
import { openPrivateKey, signingKey } from '../token/signer.js';
import { parseKeyUri } from '../token/uri.js';
import { forgetPendingKey, requireWritable, writeNew } from './certificate-file.js';
import { certificateRequest, selfSignedCertificate, validityFrom } from './issue.js';
import { findPublicKey, requireSuitable } from './public-key.js';
import { encodeSubject, subjectOf } from './subject.js';

export interface CertifyOptions extends TokenOptions {
  /** The URI of the key. */
  readonly key: string;
  /** The path of the old certificate, if the key has one. It may have expired, or be a CA's. */
  readonly cert?: string;
  /** Where to write the result, as PEM. It must not exist. */
  readonly out: string;
  /** By default the old certificate's, byte for byte. It is required without `cert`. */
  readonly subject?: string;
  /** By default, twenty years. */
  readonly days?: number;
  /** Write a PKCS#10 request for a CA in place of a self-signed certificate. */
  readonly csr?: boolean;
  readonly clock?: Clock;
}

export interface RewrapOptions extends CertifyOptions {
  readonly cert: string;
}

export interface Certified {
  readonly out: string;
  /** The same before and after. */
  readonly keyFingerprint: string;
  /** Absent for a key's first certificate. */
  readonly old?: CertificateDescription;
  /** The new certificate. Absent when a request was written. */
  readonly certificate?: CertificateDescription;
}

export interface Rewrapped extends Certified {
  readonly old: CertificateDescription;
}

/**
 * Has the token sign a new self-signed certificate, or a request, for one of its keys. With `cert`,
 * the key must be that certificate's. Without it, the public key is read from the token, which gives
 * a key that a vendor's tool made its first certificate.
 *
 * @throws {UsageError} `usage`, `bad-key-uri`, `bad-certificate`, `file-missing`, `file-exists`,
 * `no-module`, `no-pin` or `ambiguous-key`.
 * @throws {Refusal} `key-mismatch` or `final-pin-try`; without `cert`, also `short-key` or
 * `unsupported-algorithm`.
 * @throws {EnvironmentError} `addon-missing`, `module-failed`, `token-missing`, `key-missing`,
 * `wrong-pin`, `pin-locked` or `token-failed`.
 * @example
 * const { keyFingerprint, old, certificate } = await rewrapCertificate({
 *   key: 'pkcs11:token=federation;object=signing',
 *   cert: 'keys/signing.pem',
 *   out: 'keys/rewrapped.pem',
 * });
 */
export function rewrapCertificate(options: RewrapOptions): Promise<Rewrapped>;
export function rewrapCertificate(options: CertifyOptions): Promise<Certified>;
export async function rewrapCertificate(options: CertifyOptions): Promise<Certified> {
  const { out, csr, clock = systemClock } = options;
  const access = accessFrom(options);
  const uri = parseKeyUri(options.key);
  if (csr && options.days !== undefined) {
    throw new UsageError(
      'usage',
      'A request has no dates: the CA sets them. Leave out --days or --csr.',
    );
  }
  const old = options.cert === undefined ? undefined : readCertificate(options.cert);
  const subject = subjectFor(options, old);
  const validity = validityFrom(clock(), options.days);
  requireWritable(out);

  return withConnections(access, async (connections) => {
    const { session, privateKey } = await openPrivateKey(connections, uri);
    const publicKey = old?.key ?? findPublicKey(session, privateKey);
    if (!old) requireSuitable(publicKey, access.observer);
    const key = signingKey(session, privateKey, publicKey);
    const made = csr ? undefined : selfSignedCertificate(key, subject, validity);
    writeNew(
      out,
      made ? toPem(made.der) : toPem(certificateRequest(key, subject), 'CERTIFICATE REQUEST'),
    );
    forgetPendingKey(out);
    if (old) {
      const replacement = made ? out : 'the certificate that the CA issues';
      for (const warning of consumerWarnings(replacement)) access.observer?.warn?.(warning);
    }
    return {
      out,
      keyFingerprint: publicKey.fingerprint,
      ...(old && { old: describeCertificate(old) }),
      ...(made && { certificate: describeCertificate(made) }),
    };
  });
}

function subjectFor({ subject, cert }: CertifyOptions, old: Certificate | undefined): Buffer {
  if (subject !== undefined) return encodeSubject(subject);
  if (!old) {
    throw new UsageError(
      'usage',
      "Give the key's old certificate with --cert, or, for its first certificate, a subject with --subject.",
    );
  }
  const kept = subjectOf(old);
  // A CA may leave the subject empty, but a self-signed certificate needs an issuer (RFC 5280, 4.1.2.4).
  if (derSequence(kept).length > 0) return kept;
  throw new UsageError(
    'bad-certificate',
    `The subject of ${cert} is empty. Give one with --subject.`,
  );
}

function consumerWarnings(replacement: string): string[] {
  return [
    `mod_auth_mellon (lasso) refuses metadata that is signed under ${replacement} until it has that certificate. Announce it first with nextCertificate in fedsign.yaml, and give members time to install it.`,
    `Consumers that pin the certificate's fingerprint, such as SimpleSAMLphp with certFingerprint or validateFingerprint, must update it before you sign under ${replacement}. Those that trust the key, such as Shibboleth and pysaml2, need do nothing.`,
  ];
}
