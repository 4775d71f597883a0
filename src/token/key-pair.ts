import type { IKeyPair, ITemplate } from 'graphene-pk11';
import { EnvironmentError, Refusal } from '../base/errors.js';
import { describeKey, type PublicKey } from '../trust/keys.js';
import type { KeyAlgorithm } from './algorithms.js';
import { returnValue } from './failures.js';
import { findObjects, flagOf, type ObjectKind } from './objects.js';
import { CURVES, publicKeyOf } from './public-key.js';
import type { TokenSession } from './session.js';

export interface KeyName {
  readonly label: string;
  readonly id: Buffer;
}

const KINDS: readonly ObjectKind[] = ['PRIVATE_KEY', 'PUBLIC_KEY', 'SECRET_KEY', 'CERTIFICATE'];
const UNKNOWN_ATTRIBUTE = /^CKR_(?:ATTRIBUTE_(?:TYPE|VALUE)_INVALID|TEMPLATE_INCONSISTENT)$/;

/** Most tokens allow a name twice, which makes a URI ambiguous; some cards overwrite the older key. */
export function requireUnused(session: TokenSession, { label, id }: KeyName): void {
  const names = [
    [`label "${label}"`, { object: label }],
    [`id ${id.toString('hex')}`, { id }],
  ] as const;
  for (const [name, search] of names) {
    if (KINDS.some((kind) => findObjects(session, kind, search).length > 0)) {
      const message = `The token "${session.token.label}" already has an object with the ${name}. Choose another for a new key, or use "fedsign cert rewrap" for a new certificate of the same key.`;
      throw new Refusal('key-exists', message);
    }
  }
}

export function makeKeyPair(
  session: TokenSession,
  algorithm: KeyAlgorithm,
  name: KeyName,
): IKeyPair {
  const { KeyGenMechanism, KeyType } = session.token.source.addon;
  const ec = algorithm === 'ec-p256' || algorithm === 'ec-p384';
  const size: ITemplate = ec
    ? { paramsEC: Buffer.from(CURVES[algorithm].parameters, 'hex') }
    : {
        modulusBits: Number(algorithm.slice('rsa-'.length)),
        publicExponent: Buffer.from([1, 0, 1]),
      };
  const shared = { ...name, token: true, keyType: ec ? KeyType.EC : KeyType.RSA };
  const publicHalf = {
    ...shared,
    ...size,
    private: false,
    verify: true,
    encrypt: false,
    wrap: false,
  };
  const uses = { sign: true, decrypt: false, unwrap: false, derive: false };
  const privateHalf = { ...shared, ...uses, private: true, sensitive: true, extractable: false };
  const mechanism = ec ? KeyGenMechanism.ECDSA : KeyGenMechanism.RSA;
  return session.use(`generate an ${algorithm} key`, (raw) => {
    try {
      return raw.generateKeyPair(mechanism, publicHalf, { ...privateHalf, signRecover: false });
    } catch (error) {
      // A token without signature recovery may not know the attribute that turns it off.
      if (!UNKNOWN_ATTRIBUTE.test(returnValue(error))) throw error;
      return raw.generateKeyPair(mechanism, publicHalf, privateHalf);
    }
  });
}

/** The new pair's public key, once the token is seen to have made what it was asked for. */
export function inspectKeyPair(
  session: TokenSession,
  pair: IKeyPair,
  algorithm: KeyAlgorithm,
): PublicKey {
  const failure = (problem: string): EnvironmentError =>
    new EnvironmentError(
      'token-failed',
      `The token "${session.token.label}" ${problem}. Check its policy, or make the key with the vendor's tool.`,
    );
  return session.use('read the new key', () => {
    if (flagOf(pair.privateKey, 'extractable') || flagOf(pair.privateKey, 'sensitive') === false) {
      throw failure('made a key that could be copied out of it');
    }
    const key = publicKeyOf(pair.publicKey) ?? publicKeyOf(pair.privateKey);
    if (!key) throw failure('does not show the public half of the new key');
    const made = describeKey(key).algorithm;
    if (made !== algorithm) throw failure(`made an ${made} key in place of ${algorithm}`);
    return key;
  });
}

/** Whether the private key is gone. */
export function destroyKeyPair({ privateKey, publicKey }: IKeyPair): boolean {
  let destroyed = false;
  try {
    privateKey.destroy();
    destroyed = true;
    publicKey.destroy();
  } catch {
    // Some tokens remove both halves at once.
  }
  return destroyed;
}
