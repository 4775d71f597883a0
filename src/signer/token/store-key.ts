import type { KeyObject } from 'node:crypto';
import type { ITemplate, Session, SessionObject } from 'graphene-pk11';
import { derEncode } from '../../core/trust/der.js';
import { describeKey, type PublicKey } from '../../core/trust/keys.js';
import { createWithAnyTemplate, type NewKey } from '../keys/new-key.js';
import type { KeyName } from './key-name.js';
import { CURVES } from './public-key.js';
import type { TokenSession } from './session.js';
import { type PairTemplate, templatesFor } from './templates.js';

const OCTET_STRING = 0x04;
const UNCOMPRESSED = Buffer.from([0x04]);

/** Writes a software key into a token, with its public half if the token takes one. */
export function storeKey(
  session: TokenSession,
  key: KeyObject,
  publicKey: PublicKey,
  name: KeyName,
): NewKey {
  const { KeyType, ObjectClass } = session.token.source.addon;
  const numbers = numbersOf(key, publicKey);
  const shared = { ...name, keyType: publicKey.rsa ? KeyType.RSA : KeyType.EC };
  const action = 'import the key';
  return session.use(action, (raw) =>
    createWithAnyTemplate(session, action, name, ({ privateHalf }) => ({
      privateKey: raw.create({
        class: ObjectClass.PRIVATE_KEY,
        ...shared,
        ...privateHalf,
        ...numbers.privateHalf,
      }),
      publicKey: storePublicHalf(session, raw, {
        class: ObjectClass.PUBLIC_KEY,
        ...shared,
        ...numbers.publicHalf,
      }),
    })),
  );
}

/** It lets `key list` show the key without a PIN. Signing does not need it. */
function storePublicHalf(
  session: TokenSession,
  raw: Session,
  attributes: ITemplate,
): SessionObject | undefined {
  for (const { publicHalf } of templatesFor(session.token)) {
    try {
      return raw.create({ ...attributes, ...publicHalf });
    } catch {
      // Some tokens derive it from the private half, and refuse another.
    }
  }
  return undefined;
}

function numbersOf(key: KeyObject, publicKey: PublicKey): PairTemplate {
  const jwk = key.export({ format: 'jwk' });
  const number = (name: string): Buffer => Buffer.from(String(jwk[name]), 'base64url');
  if (publicKey.rsa) {
    const publicHalf = { modulus: number('n'), publicExponent: number('e') };
    const secrets = {
      privateExponent: number('d'),
      prime1: number('p'),
      prime2: number('q'),
      exp1: number('dp'),
      exp2: number('dq'),
      coefficient: number('qi'),
    };
    return { publicHalf, privateHalf: { ...publicHalf, ...secrets } };
  }
  const curve = CURVES[describeKey(publicKey).algorithm as keyof typeof CURVES];
  const paramsEC = Buffer.from(curve.parameters, 'hex');
  const pointEC = derEncode(OCTET_STRING, UNCOMPRESSED, number('x'), number('y'));
  return { publicHalf: { paramsEC, pointEC }, privateHalf: { paramsEC, value: number('d') } };
}
