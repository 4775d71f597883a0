import type { SessionObject } from 'graphene-pk11';
import { EnvironmentError, FedsignError, Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { unwrap } from '../../core/trust/certificates.js';
import { BIT_STRING, derEncode, derValues, SEQUENCE } from '../../core/trust/der.js';
import type { PublicKey } from '../../core/trust/keys.js';
import { describeKey, isShortKey, keyFromSpki, rsaKey } from '../../core/trust/keys.js';
import { attributeOf, findObjects, labelOf } from '../token/objects.js';
import type { TokenSession } from '../token/session.js';
import { signingKey } from '../token/signer.js';
import { provePossession } from '../token/signing-key.js';

/** By the names that `describeKey` gives: CKA_EC_PARAMS in hexadecimal, and the bytes in a coordinate. */
export const CURVES = {
  'ec-p256': { parameters: '06082a8648ce3d030107', size: 32 },
  'ec-p384': { parameters: '06052b81040022', size: 48 },
  'ec-p521': { parameters: '06052b81040023', size: 66 },
} as const;

const EC_PUBLIC_KEY = Buffer.from('06072a8648ce3d0201', 'hex');

/** The public key, if this object shows it. It is the token's word only: a signature is the proof. */
export function publicKeyOf(object: SessionObject): PublicKey | undefined {
  const modulus = attributeOf(object, 'modulus');
  const exponent = modulus && attributeOf(object, 'publicExponent');
  if (modulus && exponent) return rsaKey(modulus, exponent);
  const parameters = attributeOf(object, 'ecParams');
  const point = parameters && attributeOf(object, 'ecPoint');
  if (parameters && point) return ecKey(parameters, point);
  const info = attributeOf(object, 'publicKeyInfo');
  return info && keyFromSpki(info);
}

function ecKey(parameters: Buffer, point: Buffer): PublicKey | undefined {
  const curve = Object.values(CURVES).find(
    (each) => each.parameters === parameters.toString('hex'),
  );
  // A raw point and an OCTET STRING both begin with 04, so only the length tells them apart.
  const raw = curve && point.length === 1 + 2 * curve.size ? point : derValues(point)[0]?.content;
  const algorithm = derEncode(SEQUENCE, EC_PUBLIC_KEY, parameters);
  return (
    raw && keyFromSpki(derEncode(SEQUENCE, algorithm, derEncode(BIT_STRING, Buffer.alloc(1), raw)))
  );
}

/** Refuses a key that no ceremony would sign with, and warns of one that some members cannot use. */
export function requireSuitable(key: PublicKey, observer?: Observer): void {
  const description = describeKey(key);
  const { type, algorithm } = description;
  if (type !== 'rsa' && !(algorithm in CURVES)) {
    throw new Refusal(
      'unsupported-algorithm',
      `The key is ${algorithm}, and fedsign signs only with RSA, or with ECDSA on P-256, P-384 or P-521. Make a new key with "fedsign key generate".`,
    );
  }
  if (isShortKey(description)) {
    throw new Refusal(
      'short-key',
      `The key is ${algorithm}, and a ceremony refuses RSA of under 2048 bits. Make a new key with "fedsign key generate".`,
    );
  }
  warnIfEc(algorithm, observer);
}

export function warnIfEc(algorithm: string, observer?: Observer): void {
  if (!algorithm.startsWith('ec-')) return;
  observer?.warn?.(
    "Some members cannot verify an EC key's signatures: SimpleSAMLphp's metarefresh deletes the metadata that it had, and mod_auth_mellon (lasso) refuses the new. Use an RSA key unless no member runs either.",
  );
}

/**
 * The public key of a private key that has no certificate outside the token. A card may still hold
 * the certificate of the key that was in the slot before, so a signature settles any doubt.
 */
export function findPublicKey(session: TokenSession, key: SessionObject): PublicKey {
  const shown = session.use('read the key', () => candidates(session, key));
  // The caller's own signature tests a sole candidate, and a key may want a touch for each one.
  const found = shown.length === 1 ? shown[0] : shown.find((each) => signsFor(session, key, each));
  if (found) return found;
  const problem = shown.length === 0 ? 'shows no public key' : 'shows only wrong public keys';
  throw new EnvironmentError(
    'key-missing',
    `The token "${session.token.label}" ${problem} for this private key. Give any certificate of the key with --cert, or store its public key in the token under the same id.`,
  );
}

function candidates(session: TokenSession, key: SessionObject): PublicKey[] {
  const own = publicKeyOf(key);
  if (own) return [own];
  const id = attributeOf(key, 'id');
  const found = [...(id ? [{ id }] : []), { object: labelOf(key) }].flatMap((name) => [
    ...findObjects(session, 'PUBLIC_KEY', name).flatMap((half) => publicKeyOf(half) ?? []),
    ...findObjects(session, 'CERTIFICATE', name).flatMap((certificate) => {
      const der = attributeOf(certificate, 'value');
      return (der && unwrap(der)?.key) ?? [];
    }),
  ]);
  return [...new Map(found.map((each) => [each.fingerprint, each])).values()];
}

function signsFor(session: TokenSession, key: SessionObject, publicKey: PublicKey): boolean {
  try {
    provePossession(signingKey(session, key, publicKey));
    return true;
  } catch (error) {
    if (error instanceof FedsignError && error.code === 'key-mismatch') return false;
    throw error;
  }
}
