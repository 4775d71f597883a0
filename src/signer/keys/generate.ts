import { UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import {
  type CertificateDescription,
  describeCertificate,
  toPem,
} from '../../core/trust/certificates.js';
import { accessFrom, type TokenOptions } from '../token/access.js';
import { DEFAULT_KEY_ALGORITHM, KEY_ALGORITHMS, type KeyAlgorithm } from '../token/algorithms.js';
import { withConnections } from '../token/connections.js';
import { type KeyName, newKeyName, requireUnused, uriOfNewKey } from '../token/key-name.js';
import { makeKeyPair, publicKeyOfPair } from '../token/key-pair.js';
import type { TokenSession } from '../token/session.js';
import { obtainKeyPin, signingKey } from '../token/signer.js';
import { warnIfEc } from '../token/suitability.js';
import { type KeyUri, parseKeyUri } from '../token/uri.js';
import { selfSignedCertificate, validityFrom } from './issue.js';
import {
  destroyNewKey,
  type NewKey,
  notRemoved,
  removeLeftovers,
  requireProtected,
} from './new-key.js';
import { requireWritable, writeNew } from './output.js';
import { findPair, PendingKey } from './pending-key.js';
import { encodeSubject } from './subject.js';

export interface GenerateKeyOptions extends TokenOptions {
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
  readonly clock?: Clock;
}

export interface GeneratedKey {
  /** What to put in signer.yaml. */
  readonly uri: string;
  readonly out: string;
  readonly certificate: CertificateDescription;
}

const NAME_TAKEN =
  'Choose another for a new key. To certify the key that is there, run "fedsign cert rewrap" with the same --key, --subject and --out';

/**
 * Makes a sensitive, non-extractable, sign-only key in a token, and its first self-signed
 * certificate. If the certificate cannot be made or written, the key is removed again. If the process
 * is killed, the same call finishes the job with the key that was made.
 *
 * @throws {UsageError} `usage`, `bad-key-uri`, `file-exists`, `no-module`, `no-pin` or
 * `ambiguous-key`.
 * @throws {Refusal} `key-exists`, `key-mismatch` or `final-pin-try`.
 * @throws {EnvironmentError} `addon-missing`, `module-failed`, `token-missing`, `wrong-pin`,
 * `pin-locked` or `token-failed`.
 * @example
 * const { uri, certificate } = await generateKey({
 *   key: 'pkcs11:token=federation;object=signing-2026',
 *   subject: 'CN=Metadata Signer',
 *   out: 'keys/2026.pem',
 * });
 */
export async function generateKey(options: GenerateKeyOptions): Promise<GeneratedKey> {
  const { out, algorithm = DEFAULT_KEY_ALGORITHM, clock = systemClock } = options;
  const access = accessFrom(options);
  const wanted = parseKeyUri(options.key);
  const name = newKeyName(wanted);
  if (!KEY_ALGORITHMS.includes(algorithm)) {
    throw new UsageError(
      'usage',
      `The algorithm ${algorithm} is unknown. Choose from ${KEY_ALGORITHMS.join(', ')}.`,
    );
  }
  const subject = encodeSubject(options.subject);
  const validity = validityFrom(clock(), options.days);
  requireWritable(out);
  warnIfEc(algorithm, access.observer);

  return withConnections(access, async (connections) => {
    const session = await connections.open(wanted, { writable: true });
    const pending = new PendingKey(out, session, name.label, algorithm);
    const earlier = interruptedPair(session, pending, wanted, access.observer);
    const pair = earlier ?? generatePair(session, pending, name, algorithm, access.observer);
    try {
      requireProtected(session, pair.privateKey, access.observer);
      const publicKey = publicKeyOfPair(session, pair, algorithm);
      const uri = uriOfNewKey(session, pair.privateKey, wanted, access);
      await obtainKeyPin(connections, session, pair.privateKey, wanted.pinSource);
      const key = signingKey(session, pair.privateKey, publicKey);
      const made = selfSignedCertificate(key, subject, validity);
      const certificate = describeCertificate(made);
      // First, so that no note outlives the certificate and has a key in use passed off as new.
      pending.forget();
      writeNew(out, toPem(made.der));
      return { uri, out, certificate };
    } catch (cause) {
      // A key from an earlier run may have been given a certificate since.
      if (earlier) throw cause;
      if (!destroyNewKey(pair)) throw notRemoved(session, name, 'has no certificate', cause);
      pending.forget();
      throw cause;
    }
  });
}

/** The pair that a killed run made for this certificate. Half of one is removed. */
function interruptedPair(
  session: TokenSession,
  pending: PendingKey,
  { object: label = '', id: wantedId }: KeyUri,
  observer?: Observer,
): NewKey | undefined {
  const id = pending.earlierId();
  if (!id || (wantedId && !wantedId.equals(id))) return undefined;
  const pair = findPair(session, id);
  if (pair)
    observer?.warn?.(`An interrupted run had made the key "${label}", so that key is used.`);
  else removeLeftovers(session, { label, id });
  return pair;
}

function generatePair(
  session: TokenSession,
  pending: PendingKey,
  name: KeyName,
  algorithm: KeyAlgorithm,
  observer?: Observer,
): NewKey {
  requireUnused(session, name, NAME_TAKEN);
  observer?.progress?.(`Generating an ${algorithm} key in the token "${session.token.label}"`);
  pending.note(name);
  try {
    return makeKeyPair(session, algorithm, name);
  } catch (error) {
    // A token that was pulled out may have made the key all the same.
    if (removeLeftovers(session, name)) pending.forget();
    throw error;
  }
}
