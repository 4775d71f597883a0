import type { ITemplate } from 'graphene-pk11';
import { UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import {
  type CertificateDescription,
  describeCertificate,
  toPem,
} from '../../core/trust/certificates.js';
import { describeKey, type PublicKey } from '../../core/trust/keys.js';
import { accessFrom, type TokenOptions } from '../token/access.js';
import type { KeyAlgorithm } from '../token/algorithms.js';
import { DEFAULT_KEY_ALGORITHM, KEY_ALGORITHMS } from '../token/algorithms.js';
import { withConnections } from '../token/connections.js';
import type { TokenSession } from '../token/session.js';
import { obtainKeyPin, signingKey } from '../token/signer.js';
import { type KeyUri, parseKeyUri } from '../token/uri.js';
import { findPair, PendingKey, requireWritable, writeNew } from './certificate-file.js';
import { selfSignedCertificate, validityFrom } from './issue.js';
import type { KeyName } from './new-key.js';
import {
  createWithAnyTemplate,
  destroyNewKey,
  type NewKey,
  newKeyName,
  notRemoved,
  removeLeftovers,
  requireProtected,
  requireUnused,
  uriOfNewKey,
  wrongKey,
} from './new-key.js';
import { CURVES, publicKeyOf, warnIfEc } from './public-key.js';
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

function makeKeyPair(session: TokenSession, algorithm: KeyAlgorithm, name: KeyName): NewKey {
  const { KeyGenMechanism, KeyType, ObjectClass, SessionObject, Template } =
    session.token.source.addon;
  const ec = algorithm === 'ec-p256' || algorithm === 'ec-p384';
  const size: ITemplate = ec
    ? { paramsEC: Buffer.from(CURVES[algorithm].parameters, 'hex') }
    : {
        modulusBits: Number(algorithm.slice('rsa-'.length)),
        publicExponent: Buffer.from([1, 0, 1]),
      };
  const shared = { ...name, keyType: ec ? KeyType.EC : KeyType.RSA };
  const mechanism = { mechanism: ec ? KeyGenMechanism.ECDSA : KeyGenMechanism.RSA };
  const action = `generate an ${algorithm} key`;
  return session.use(action, (raw) =>
    createWithAnyTemplate(session, action, name, ({ publicHalf, privateHalf }) => {
      // graphene's own generateKeyPair overwrites CKA_PRIVATE.
      const { publicKey, privateKey } = raw.lib.C_GenerateKeyPair(
        raw.handle,
        mechanism,
        Template.toPkcs11({ class: ObjectClass.PUBLIC_KEY, ...shared, ...size, ...publicHalf }),
        Template.toPkcs11({ class: ObjectClass.PRIVATE_KEY, ...shared, ...privateHalf }),
      );
      return {
        publicKey: new SessionObject(publicKey, raw, raw.lib),
        privateKey: new SessionObject(privateKey, raw, raw.lib),
      };
    }),
  );
}

/** The new pair's public key, once the token is seen to have made the kind that it was asked for. */
function publicKeyOfPair(
  session: TokenSession,
  { publicKey, privateKey }: NewKey,
  algorithm: KeyAlgorithm,
): PublicKey {
  return session.use('read the new key', () => {
    const key = (publicKey && publicKeyOf(publicKey)) ?? publicKeyOf(privateKey);
    if (!key) throw wrongKey(session, 'does not show the public half of the new key');
    const made = describeKey(key).algorithm;
    if (made !== algorithm) throw wrongKey(session, `made an ${made} key in place of ${algorithm}`);
    return key;
  });
}
