import { createPublicKey, type KeyObject, verify } from 'node:crypto';
import { sha256 } from '../base/hash.js';
import {
  BIT_STRING,
  derEncode,
  derInteger,
  derSequence,
  INTEGER,
  SEQUENCE,
  withoutLeadingZeros,
} from './der.js';

/** The thing that is trusted. Two keys are the same key exactly when their fingerprints are equal. */
export interface PublicKey {
  /** The SubjectPublicKeyInfo, in its one usual encoding. */
  readonly spki: Buffer;
  /** The SHA-256 of `spki`, in lower-case hexadecimal. */
  readonly fingerprint: string;
  /** For an RSA key: its numbers, big-endian, without leading zeros. */
  readonly rsa?: { readonly modulus: Buffer; readonly exponent: Buffer };
}

const RSA_ALGORITHM = Buffer.from('300d06092a864886f70d0101010500', 'hex');
/** rsaEncryption and RSASSA-PSS: either may label the same modulus. */
const RSA_OIDS = ['2a864886f70d010101', '2a864886f70d01010a'];
const CURVES: Readonly<Record<string, string>> = {
  prime256v1: 'p256',
  secp384r1: 'p384',
  secp521r1: 'p521',
};

export function rsaKey(modulus: Buffer, exponent: Buffer): PublicKey {
  const numbers = derEncode(SEQUENCE, derInteger(modulus), derInteger(exponent));
  const spki = derEncode(SEQUENCE, RSA_ALGORITHM, derEncode(BIT_STRING, Buffer.alloc(1), numbers));
  const rsa = { modulus: withoutLeadingZeros(modulus), exponent: withoutLeadingZeros(exponent) };
  return { spki, fingerprint: sha256(spki), rsa };
}

/**
 * Reads a SubjectPublicKeyInfo. One key can be encoded in several ways (padded numbers, a compressed point), and a
 * compromised key must not return under a new fingerprint, so each is encoded afresh.
 */
export function keyFromSpki(spki: Buffer): PublicKey | undefined {
  const usual = usualRsaKey(spki);
  if (usual) return usual;
  const [algorithm, bits, more] = derSequence(spki);
  if (bits?.tag !== BIT_STRING || more) return undefined;
  if (RSA_OIDS.includes(derSequence(algorithm?.whole)[0]?.content.toString('hex') ?? '')) {
    const [modulus, exponent, extra] = derSequence(bits.content.subarray(1));
    if (modulus?.tag !== INTEGER || exponent?.tag !== INTEGER || extra) return undefined;
    return rsaKey(modulus.content, exponent.content);
  }
  try {
    const plain = reencoded(createPublicKey({ key: spki, format: 'der', type: 'spki' }));
    return { spki: plain, fingerprint: sha256(plain) };
  } catch {
    return undefined;
  }
}

/** Nearly every key is RSA of one of three sizes with the exponent 65537, and differs from these only in its modulus. */
const USUAL_RSA = [256, 384, 512].map((size) => ({
  size,
  spki: rsaKey(Buffer.alloc(size, 0xff), Buffer.from([1, 0, 1])).spki,
}));
const AFTER_MODULUS = 5;

function usualRsaKey(spki: Buffer): PublicKey | undefined {
  const model = USUAL_RSA.find((one) => one.spki.length === spki.length);
  if (!model) return undefined;
  const end = spki.length - AFTER_MODULUS;
  const start = end - model.size;
  const same = (from: number, to: number): boolean =>
    spki.compare(model.spki, from, to, from, to) === 0;
  if (!same(0, start) || !same(end, spki.length) || (spki[start] ?? 0) < 0x80) return undefined;
  return {
    spki,
    fingerprint: sha256(spki),
    rsa: { modulus: spki.subarray(start, end), exponent: spki.subarray(-3) },
  };
}

function reencoded(key: KeyObject): Buffer {
  const nistCurve =
    key.asymmetricKeyType === 'ec' && CURVES[key.asymmetricKeyDetails?.namedCurve ?? ''];
  const plain = nistCurve
    ? createPublicKey({ key: key.export({ format: 'jwk' }), format: 'jwk' })
    : key;
  return plain.export({ format: 'der', type: 'spki' });
}

export function keyObjectOf(key: Pick<PublicKey, 'spki'>): KeyObject {
  return createPublicKey({ key: key.spki, format: 'der', type: 'spki' });
}

export interface KeyDescription {
  /** 'rsa', 'ec', 'dsa', 'ed25519' and so on. */
  readonly type: string;
  /** Of the modulus or the curve; 0 for any other type. */
  readonly bits: number;
  /** As `key generate` spells it: 'rsa-3072', 'ec-p256'. */
  readonly algorithm: string;
}

export function describeKey(key: PublicKey): KeyDescription {
  if (key.rsa) {
    const { modulus } = key.rsa;
    const bits = Math.max(0, modulus.length * 8 - (Math.clz32(modulus[0] ?? 0) - 24));
    return { type: 'rsa', bits, algorithm: `rsa-${bits}` };
  }
  const object = keyObjectOf(key);
  const type = object.asymmetricKeyType ?? 'unknown';
  const curve = object.asymmetricKeyDetails?.namedCurve;
  if (type !== 'ec') return { type, bits: 0, algorithm: type };
  return {
    type,
    bits: Number(/\d{3}/.exec(curve ?? '')?.[0] ?? 0),
    algorithm: `ec-${CURVES[curve ?? ''] ?? curve}`,
  };
}

export function isShortKey({ type, bits }: KeyDescription): boolean {
  return bits < (type === 'rsa' ? 2048 : 256);
}

/** Checks signatures of the kind that the token makes: SHA-256, with PKCS#1 v1.5 or with ECDSA as r and s joined. */
export function signatureChecker(
  key: Pick<PublicKey, 'spki'>,
): (data: Uint8Array, signature: Uint8Array) => boolean {
  const object = keyObjectOf(key);
  return (data, signature) =>
    verify('sha256', data, { key: object, dsaEncoding: 'ieee-p1363' }, signature);
}

/** Reads a SHA-256 fingerprint as people paste it: either case, with colons or spaces, perhaps after "sha256:". */
export function parseFingerprint(text: string): string | undefined {
  const digits = text
    .trim()
    .toLowerCase()
    .replace(/^sha-?256[:=]|[\s:]/g, '');
  return /^[0-9a-f]{64}$/.test(digits) ? digits : undefined;
}
