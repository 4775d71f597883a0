import { type ErrorCode, FedsignError } from '../../core/base/errors.js';
import type { PublicKey } from '../../core/trust/keys.js';
import type { TokenAccess } from './access.js';
import { type Connections, withConnections } from './connections.js';
import { findPrivateKey } from './objects.js';
import { demandsPin, openPrivateKey, signingKey } from './signer.js';
import { provePossession, type SigningKey } from './signing-key.js';
import { type KeyUri, parseKeyUri } from './uri.js';

export type { SigningKey, TokenAccess };

export type Possession = 'held' | 'missing' | 'not-open';

export interface Tokens {
  /** Opens the key's token on first use. A token gets one session and one login attempt, whatever the keys in it. */
  key(uri: string, publicKey: PublicKey): Promise<SigningKey>;
  /** Proves by a signature that a token which is already open holds this key. It opens none and asks for no PIN. */
  probe(uri: string, publicKey: PublicKey): Promise<Possession>;
}

const NOT_HELD: readonly ErrorCode[] = ['key-missing', 'key-mismatch', 'ambiguous-key'];

/**
 * Gives `work` the use of tokens, then logs out, closes and finalises, however it ends. Calls in one process must not
 * overlap, since a PKCS#11 module has one state for the whole process.
 *
 * @example
 * const signature = await withTokens({ env: process.env }, async (tokens) => {
 *   const key = await tokens.key('pkcs11:token=federation;object=signing', readCertificate('2026.pem').key);
 *   return key.sign(bytes);
 * });
 */
export function withTokens<T>(
  access: TokenAccess,
  work: (tokens: Tokens) => Promise<T>,
): Promise<T> {
  return withConnections(access, (connections) =>
    work({
      async key(uri, publicKey) {
        const { session, privateKey } = await openPrivateKey(connections, parseKeyUri(uri));
        return signingKey(session, privateKey, publicKey);
      },
      probe: async (uri, publicKey) => probeKey(connections, parseKeyUri(uri), publicKey),
    }),
  );
}

function probeKey(connections: Connections, uri: KeyUri, publicKey: PublicKey): Possession {
  const session = connections.alreadyOpen(uri);
  if (!session) return 'not-open';
  try {
    const key = findPrivateKey(session, uri);
    if (!session.login && demandsPin(session, key)) return 'not-open';
    provePossession(signingKey(session, key, publicKey));
    return 'held';
  } catch (error) {
    if (error instanceof FedsignError && NOT_HELD.includes(error.code)) return 'missing';
    throw error;
  }
}
