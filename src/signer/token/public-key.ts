import type { SessionObject } from 'graphene-pk11';
import { BIT_STRING, derEncode, derValues, SEQUENCE } from '../../core/trust/der.js';
import { keyFromSpki, type PublicKey, rsaKey } from '../../core/trust/keys.js';
import { attributeOf } from './objects.js';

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
