import { constants, verify } from 'node:crypto';
import { Refusal } from '../base/errors.js';
import { unwrap } from '../trust/certificates.js';
import { describeKey, isShortKey, keyObjectOf, type PublicKey } from '../trust/keys.js';
import type { SignatureClaim } from './structure.js';

/** Weaknesses that pass only when they are asked for by name. */
export const ALLOWANCES = ['sha1', 'short-key', 'no-expiry'] as const;
export type Allowance = (typeof ALLOWANCES)[number];

export function weakness(allowance: Allowance, problem: string): Refusal {
  return new Refusal(
    allowance,
    `${problem}. Ask its publisher to change that, or accept it with --allow ${allowance}.`,
  );
}

interface Trusted {
  readonly keys: readonly PublicKey[];
  readonly fingerprints?: readonly string[];
}

/** The trusted key that signed the claim's SignedInfo. */
export function findSigner(
  claim: SignatureClaim,
  trusted: Trusted,
  allow: readonly Allowance[],
  name: string,
): PublicKey {
  if ((claim.method.hash === 'sha1' || claim.digestHash === 'sha1') && !allow.includes('sha1')) {
    throw weakness('sha1', `${name} is signed with SHA-1`);
  }
  const signer = trusted.keys.find((key) => hasSigned(key, claim));
  if (!signer) throw untrusted(claim, trusted, name);
  const description = describeKey(signer);
  if (isShortKey(description) && !allow.includes('short-key')) {
    throw weakness('short-key', `${name} is signed with a short key (${description.algorithm})`);
  }
  return signer;
}

export function hasSigned(key: PublicKey, { method, signedInfo, value }: SignatureClaim): boolean {
  if (describeKey(key).type !== (method.scheme === 'ecdsa' ? 'ec' : 'rsa')) return false;
  const padding = method.scheme === 'rsa-pss' ? constants.RSA_PKCS1_PSS_PADDING : undefined;
  const saltLength = method.saltLength ?? constants.RSA_PSS_SALTLEN_DIGEST;
  try {
    return verify(
      method.hash,
      signedInfo,
      { key: keyObjectOf(key), dsaEncoding: 'ieee-p1363', padding, saltLength },
      value,
    );
  } catch {
    // OpenSSL throws on a value of the wrong length, where it could have said no.
    return false;
  }
}

function untrusted(
  claim: SignatureClaim,
  { keys, fingerprints = [] }: Trusted,
  name: string,
): Refusal {
  const presented = claim.certificates.slice(0, 5).flatMap((der) => unwrap(der)?.key ?? []);
  if (keys.some((key) => key.fingerprint === presented[0]?.fingerprint)) {
    const problem =
      'names a trusted key, but that key did not make its signature: it was edited, reformatted or forged';
    return new Refusal(
      'untrusted-signature',
      `${name} ${problem}. Fetch it again, and save it unchanged.`,
    );
  }
  const details = [
    ...[...new Set([...keys.map((key) => key.fingerprint), ...fingerprints])].map(
      (fingerprint) => `trusted key:        ${fingerprint}`,
    ),
    ...presented.map(({ fingerprint }) => `the document names: ${fingerprint}`),
  ];
  const doubt = presented.some((key) => hasSigned(key, claim))
    ? ''
    : ', or its signature was altered';
  const message =
    presented.length === 0 && fingerprints.length > 0
      ? `${name} has no certificate in its signature, so a fingerprint cannot find its key${keys.length > 0 ? ', and the key of no trusted file made the signature' : ''}. Get its publisher's certificate, and trust that file instead.`
      : `${name} is not signed by a trusted key${doubt}. If its publisher has changed keys, confirm the new fingerprint out of band before you trust it.`;
  return new Refusal('untrusted-signature', message, { details });
}
