import { hash } from 'node:crypto';
import type { Session, SessionObject } from 'graphene-pk11';
import { EnvironmentError, Refusal } from '../base/errors.js';
import { withoutLeadingZeros } from '../trust/der.js';
import { describeKey, type PublicKey, signatureChecker } from '../trust/keys.js';
import type { Connections } from './connections.js';
import { returnValue } from './failures.js';
import { attributeOf, flagOf, labelOf } from './objects.js';
import type { TokenSession } from './session.js';
import { unsignedLong } from './slots.js';

export interface SigningKey {
  readonly publicKey: PublicKey;
  /**
   * SHA-256 with RSA PKCS#1 v1.5, or with ECDSA as r and s joined. The signature has been verified in software against
   * `publicKey`; one that fails is a `key-mismatch` and is never returned.
   */
  sign(data: Uint8Array): Buffer;
}

interface Mechanism {
  readonly name: 'RSA_PKCS' | 'SHA256_RSA_PKCS' | 'ECDSA' | 'ECDSA_SHA256';
  input(data: Uint8Array): Buffer;
}

/** What precedes a SHA-256 digest in a DigestInfo (RFC 8017, 9.2). */
const DIGEST_INFO = Buffer.from('3031300d060960864801650304020105000420', 'hex');
const LONGEST_SIGNATURE = 2048;

/** Best first. The token hashes only if it offers nothing else. */
const RSA: readonly Mechanism[] = [
  {
    name: 'RSA_PKCS',
    input: (data) => Buffer.concat([DIGEST_INFO, hash('sha256', data, 'buffer')]),
  },
  { name: 'SHA256_RSA_PKCS', input: (data) => Buffer.from(data) },
];
const ECDSA: readonly Mechanism[] = [
  { name: 'ECDSA', input: (data) => hash('sha256', data, 'buffer') },
  { name: 'ECDSA_SHA256', input: (data) => Buffer.from(data) },
];

export function demandsPin(session: TokenSession, key: SessionObject): boolean {
  return session.use('read the key', () => flagOf(key, 'alwaysAuthenticate') ?? false);
}

/** A key may demand a PIN for each signature on a token that demands none to open. */
export async function obtainKeyPin(
  { pins }: Connections,
  session: TokenSession,
  key: SessionObject,
  pinSource: string | undefined,
): Promise<void> {
  if (!session.pin && demandsPin(session, key))
    session.pin = await pins.for(session.token, pinSource);
}

export function signingKey(
  session: TokenSession,
  key: SessionObject,
  publicKey: PublicKey,
): SigningKey {
  const { token } = session;
  const { MechanismEnum, UserType } = token.source.addon;
  const label = session.use('read the key', () => labelOf(key));
  const mismatch = (): Refusal =>
    new Refusal(
      'key-mismatch',
      `The key "${label}" in the token "${token.label}" does not sign for the certificate's key, ${publicKey.fingerprint}. Check that the key URI and the certificate belong together; if they do, the token is faulty.`,
    );
  if (session.use('read the key', () => plainlyDiffers(session, key, publicKey))) throw mismatch();

  const { name, input } = chooseMechanism(session, publicKey.rsa ? RSA : ECDSA);
  const mechanism = { mechanism: MechanismEnum[name] };
  const size = Math.ceil(describeKey(publicKey).bits / 8) * (publicKey.rsa ? 1 : 2);
  const pin = demandsPin(session, key) ? session.pin : undefined;
  const verifies = signatureChecker(publicKey);
  let refusal: unknown;

  return {
    publicKey,
    sign(data: Uint8Array): Buffer {
      if (refusal) throw refusal;
      const signature = session.use('sign', (raw) => {
        const bytes = input(data);
        raw.lib.C_SignInit(raw.handle, mechanism, key.handle);
        try {
          pin?.((secret) => raw.login(secret, UserType.CONTEXT_SPECIFIC));
        } catch (error) {
          refusal = error;
          throw error;
        }
        return signOnce(raw, bytes, size);
      });
      if (!verifies(data, signature)) throw mismatch();
      return signature;
    },
  };
}

function signOnce({ lib, handle }: Session, input: Buffer, size: number): Buffer {
  try {
    return lib.C_Sign(handle, input, Buffer.alloc(size));
  } catch (error) {
    if (returnValue(error) !== 'CKR_BUFFER_TOO_SMALL') throw error;
    // The token's key is larger than the certificate's. This is the one error that leaves the operation active,
    // which would block the session for every other key.
    return lib.C_Sign(handle, input, Buffer.alloc(LONGEST_SIGNATURE));
  }
}

/** Spares the token a signature, and the operator an obscure error, where its attributes already show a mismatch. */
function plainlyDiffers(
  { token }: TokenSession,
  key: SessionObject,
  publicKey: PublicKey,
): boolean {
  const { KeyType } = token.source.addon;
  const { type } = describeKey(publicKey);
  if (type !== 'rsa' && type !== 'ec') return true;
  const keyType = attributeOf(key, 'keyType');
  if (keyType && Number(unsignedLong(keyType)) !== (publicKey.rsa ? KeyType.RSA : KeyType.EC))
    return true;
  const modulus = publicKey.rsa && attributeOf(key, 'modulus');
  return Boolean(modulus && !publicKey.rsa?.modulus.equals(withoutLeadingZeros(modulus)));
}

function chooseMechanism(session: TokenSession, candidates: readonly Mechanism[]): Mechanism {
  const { label, slot, source } = session.token;
  const offered = session.use('list its mechanisms', ({ lib }) =>
    lib.C_GetMechanismList(slot.handle),
  );
  const chosen = candidates.find(({ name }) => offered.includes(source.addon.MechanismEnum[name]));
  if (chosen) return chosen;
  const names = candidates.map(({ name }) => `CKM_${name}`).join(' nor ');
  const message = `The token "${label}" offers neither ${names}. Enable one in its policy, or use a key of another type.`;
  throw new EnvironmentError('token-failed', message);
}
