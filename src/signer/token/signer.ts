import type { Session, SessionObject } from 'graphene-pk11';
import { FedsignError, Refusal } from '../../core/base/errors.js';
import { withoutLeadingZeros } from '../../core/trust/der.js';
import { describeKey, type PublicKey, signatureChecker } from '../../core/trust/keys.js';
import type { Connections } from './connections.js';
import { returnValue } from './failures.js';
import { type Mechanism, mechanismsFor } from './mechanisms.js';
import { attributeOf, findPrivateKey, flagOf, labelOf } from './objects.js';
import type { TokenSession } from './session.js';
import type { SigningKey } from './signing-key.js';
import { unsignedLong } from './slots.js';
import type { KeyUri } from './uri.js';

const LONGEST_SIGNATURE = 2048;
/** Modules have no agreed way of saying that a key cannot do a mechanism which they list. */
const MAYBE_THE_MECHANISM =
  /^CKR_(?:MECHANISM_|KEY_|DATA_|ARGUMENTS_BAD|GENERAL_ERROR|DEVICE_ERROR|FUNCTION_(?:FAILED|NOT_SUPPORTED)|ACTION_PROHIBITED|VENDOR_DEFINED)/;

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
  if (!session.login && demandsPin(session, key))
    session.login = await pins.for(session.token, pinSource);
}

/** Logs in to the token that a URI names, and finds the key there. */
export async function openPrivateKey(
  connections: Connections,
  uri: KeyUri,
): Promise<{ session: TokenSession; privateKey: SessionObject }> {
  const session = await connections.open(uri);
  const privateKey = findPrivateKey(session, uri);
  await obtainKeyPin(connections, session, privateKey, uri.pinSource);
  return { session, privateKey };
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

  let mechanisms = mechanismsFor(session, key, publicKey);
  const size = Math.ceil(describeKey(publicKey).bits / 8) * (publicKey.rsa ? 1 : 2);
  const login = demandsPin(session, key) ? session.login : undefined;
  const verifies = signatureChecker(publicKey);
  let refusedLogin: unknown;

  const signWith = (raw: Session, { name, input }: Mechanism, data: Uint8Array): Buffer => {
    raw.lib.C_SignInit(raw.handle, { mechanism: MechanismEnum[name] }, key.handle);
    try {
      login?.(raw, UserType.CONTEXT_SPECIFIC);
    } catch (error) {
      refusedLogin = error;
      throw error;
    }
    return signOnce(raw, input(data), size);
  };

  const signWithFirstThatWorks = (raw: Session, data: Uint8Array): Buffer => {
    let firstFailure: unknown;
    for (const mechanism of mechanisms) {
      try {
        const signature = signWith(raw, mechanism, data);
        mechanisms = [mechanism];
        return signature;
      } catch (error) {
        if (error instanceof FedsignError) throw error;
        firstFailure ??= error;
        if (!MAYBE_THE_MECHANISM.test(returnValue(error))) break;
      }
    }
    throw firstFailure;
  };

  return {
    publicKey,
    get mechanism(): string {
      return `CKM_${mechanisms[0].name}`;
    },
    sign(data: Uint8Array): Buffer {
      if (refusedLogin) throw refusedLogin;
      const signature = session.use('sign', (raw) => signWithFirstThatWorks(raw, data));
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
