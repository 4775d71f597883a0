import type { ITemplate } from 'graphene-pk11';
import { describeKey, type PublicKey } from '../../core/trust/keys.js';
import { createWithAnyTemplate, type NewKey, wrongKey } from '../keys/new-key.js';
import type { KeyAlgorithm } from './algorithms.js';
import type { KeyName } from './key-name.js';
import { CURVES, publicKeyOf } from './public-key.js';
import type { TokenSession } from './session.js';

export function makeKeyPair(session: TokenSession, algorithm: KeyAlgorithm, name: KeyName): NewKey {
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
export function publicKeyOfPair(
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
