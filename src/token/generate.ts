import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import { classify, EnvironmentError, UsageError } from '../base/errors.js';
import { type Clock, systemClock } from '../base/time.js';
import { type CertificateDescription, describeCertificate, toPem } from '../trust/certificates.js';
import type { TokenAccess } from './access.js';
import { DEFAULT_KEY_ALGORITHM, KEY_ALGORITHMS, type KeyAlgorithm } from './algorithms.js';
import { withConnections } from './connections.js';
import { destroyKeyPair, inspectKeyPair, makeKeyPair, requireUnused } from './key-pair.js';
import { requireWritable, writeNew } from './output.js';
import { obtainKeyPin, signingKey } from './signer.js';
import { formatKeyUri, parseKeyUri } from './uri.js';

export interface GenerateKeyOptions {
  /** The URI of the key to be. `object` is its label; without `id`, it gets a random one. */
  readonly key: string;
  /** Such as "CN=Metadata Signer, O=Example Federation". */
  readonly subject: string;
  /** Where to write the certificate, as PEM. It must not exist. */
  readonly out: string;
  /** By default, rsa-3072. */
  readonly algorithm?: KeyAlgorithm;
  /** How long the certificate lasts. By default, twenty years. */
  readonly days?: number;
  readonly access: TokenAccess;
  readonly clock?: Clock;
}

export interface GeneratedKey {
  /** What to put in signer.yaml. */
  readonly uri: string;
  readonly out: string;
  readonly certificate: CertificateDescription;
}

/**
 * Makes a sensitive, non-extractable, sign-only key in a token, and its first self-signed certificate. If the
 * certificate cannot be made or written, the key is removed again.
 *
 * @example
 * const { uri, certificate } = await generateKey({
 *   key: 'pkcs11:token=federation;object=signing-2026',
 *   subject: 'CN=Metadata Signer',
 *   out: 'keys/2026.pem',
 *   access: { env: process.env },
 * });
 */
export async function generateKey(options: GenerateKeyOptions): Promise<GeneratedKey> {
  // @peculiar/x509 patches the global Reflect, which importing this package should not do.
  const { selfSignedCertificate, validityFrom } = await import('./issue.js');
  const { encodeSubject } = await import('./subject.js');
  const { out, access, algorithm = DEFAULT_KEY_ALGORITHM, clock = systemClock } = options;
  const wanted = parseKeyUri(options.key);
  if (!wanted.object?.trim()) {
    throw new UsageError(
      'bad-key-uri',
      'The key URI gives the new key no label. Add object=LABEL to it.',
    );
  }
  if (!KEY_ALGORITHMS.includes(algorithm)) {
    throw new UsageError(
      'usage',
      `The algorithm ${algorithm} is unknown. Choose from ${KEY_ALGORITHMS.join(', ')}.`,
    );
  }
  const name = { label: wanted.object, id: wanted.id ?? randomBytes(8) };
  const subject = encodeSubject(options.subject);
  const validity = validityFrom(clock(), options.days);
  requireWritable(out);

  return withConnections(access, async (connections) => {
    const session = await connections.open(wanted, { writable: true });
    const absolute = (path: string | undefined): string | undefined =>
      path && resolve(access.baseFolder ?? '.', path);
    const paths = {
      modulePath: absolute(wanted.modulePath),
      pinSource: absolute(wanted.pinSource),
    };
    const uri = formatKeyUri({ ...wanted, ...paths, token: session.token.selector });
    requireUnused(session, name);
    access.observer?.progress?.(
      `Generating an ${algorithm} key in the token "${session.token.label}"`,
    );
    const pair = makeKeyPair(session, algorithm, name);
    try {
      const publicKey = inspectKeyPair(session, pair, algorithm);
      await obtainKeyPin(connections, session, pair.privateKey, wanted.pinSource);
      const made = await selfSignedCertificate(
        signingKey(session, pair.privateKey, publicKey),
        subject,
        validity,
      );
      const certificate = describeCertificate(made);
      writeNew(out, toPem(made.der));
      return { uri, out, certificate };
    } catch (cause) {
      if (destroyKeyPair(pair)) throw cause;
      const message = `The new key ${uri} has no certificate and could not be removed. Delete it with the vendor's tool, then run again.`;
      throw new EnvironmentError('token-failed', message, {
        cause,
        details: [classify(cause).message],
      });
    }
  });
}
