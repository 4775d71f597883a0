import type { SessionObject } from 'graphene-pk11';
import { EnvironmentError, FedsignError } from '../../core/base/errors.js';
import { unwrap } from '../../core/trust/certificates.js';
import type { PublicKey } from '../../core/trust/keys.js';
import { attributeOf, findObjects, labelOf } from './objects.js';
import { publicKeyOf } from './public-key.js';
import type { TokenSession } from './session.js';
import { signingKey } from './signer.js';
import { provePossession } from './signing-key.js';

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
