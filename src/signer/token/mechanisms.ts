import { hash } from 'node:crypto';
import type { SessionObject } from 'graphene-pk11';
import { EnvironmentError } from '../../core/base/errors.js';
import { describeKey, type PublicKey } from '../../core/trust/keys.js';
import { attributeOf } from './objects.js';
import type { TokenSession } from './session.js';
import { isTpm, unsignedLong } from './slots.js';

/** One way to have a token make the signature. All the ways for a key give the same kind. */
export interface Mechanism {
  readonly name: 'RSA_PKCS' | 'SHA256_RSA_PKCS' | 'ECDSA' | 'ECDSA_SHA256';
  input(data: Uint8Array): Buffer;
}

/** What precedes a SHA-256 digest in a DigestInfo (RFC 8017, 9.2). */
const DIGEST_INFO = Buffer.from('3031300d060960864801650304020105000420', 'hex');

const digest = (data: Uint8Array): Buffer => hash('sha256', data, 'buffer');

/** Best first: a card is slow to receive long input, and some cannot hash at all. */
const RSA: readonly Mechanism[] = [
  { name: 'RSA_PKCS', input: (data) => Buffer.concat([DIGEST_INFO, digest(data)]) },
  { name: 'SHA256_RSA_PKCS', input: (data) => Buffer.from(data) },
];
const ECDSA: readonly Mechanism[] = [
  { name: 'ECDSA', input: digest },
  { name: 'ECDSA_SHA256', input: (data) => Buffer.from(data) },
];
/**
 * A P-384 key in Google's Cloud KMS takes only 48 bytes. ECDSA reads them as a number, which leading
 * zeros do not change.
 */
const ECDSA_48_BYTES: Mechanism = {
  name: 'ECDSA',
  input: (data) => Buffer.concat([Buffer.alloc(16), digest(data)]),
};

/** The mechanisms that both the token and the key permit, in the order in which to try them. */
export function mechanismsFor(
  session: TokenSession,
  key: SessionObject,
  publicKey: PublicKey,
): [Mechanism, ...Mechanism[]] {
  const { label, slot, source } = session.token;
  const known = candidates(session, publicKey);
  const among = (numbers: readonly number[], mechanisms: readonly Mechanism[]): Mechanism[] =>
    mechanisms.filter(({ name }) => numbers.includes(source.addon.MechanismEnum[name]));
  const offered = among(
    session.use('list its mechanisms', ({ lib }) => lib.C_GetMechanismList(slot.handle)),
    known,
  );
  const allowed = allowedMechanismsOf(session, key);
  const [first, ...more] = allowed ? among(allowed, offered) : offered;
  if (first) return [first, ...more];
  const names = [...new Set(known.map(({ name }) => `CKM_${name}`))].join(' nor ');
  const message =
    offered.length === 0
      ? `The token "${label}" offers neither ${names}. Enable one in its policy, or use a key of another type.`
      : `The token "${label}" lets this key use neither ${names} (CKA_ALLOWED_MECHANISMS). Use a key that is allowed one of them.`;
  throw new EnvironmentError('token-failed', message);
}

/** Undefined if the key sets no limit. */
export function allowedMechanismsOf(
  session: TokenSession,
  key: SessionObject,
): number[] | undefined {
  const list = session.use('read the key', () => attributeOf(key, 'allowedMechanisms'));
  // A handle is one CK_ULONG, whose size depends on the machine.
  const size = key.handle.length;
  return (
    list &&
    Array.from({ length: list.length / size }, (_, index) =>
      Number(unsignedLong(list.subarray(index * size, (index + 1) * size))),
    )
  );
}

function candidates({ token }: TokenSession, publicKey: PublicKey): readonly Mechanism[] {
  // A TPM does CKM_RSA_PKCS by decrypting, which fails for a sign-only key and leaves it busy.
  if (publicKey.rsa) return isTpm(token) ? RSA.toReversed() : RSA;
  return describeKey(publicKey).bits === 384 ? [...ECDSA, ECDSA_48_BYTES] : ECDSA;
}
