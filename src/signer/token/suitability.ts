import { Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { describeKey, isShortKey, type PublicKey } from '../../core/trust/keys.js';
import { CURVES } from './public-key.js';

/** Refuses a key that no ceremony would sign with, and warns of one that some members cannot use. */
export function requireSuitable(key: PublicKey, observer?: Observer): void {
  const description = describeKey(key);
  const { type, algorithm } = description;
  if (type !== 'rsa' && !(algorithm in CURVES)) {
    throw new Refusal(
      'unsupported-algorithm',
      `The key is ${algorithm}, and fedsign signs only with RSA, or with ECDSA on P-256, P-384 or P-521. Make a new key with "fedsign key generate".`,
    );
  }
  if (isShortKey(description)) {
    throw new Refusal(
      'short-key',
      `The key is ${algorithm}, and a ceremony refuses RSA of under 2048 bits. Make a new key with "fedsign key generate".`,
    );
  }
  warnIfEc(algorithm, observer);
}

export function warnIfEc(algorithm: string, observer?: Observer): void {
  if (!algorithm.startsWith('ec-')) return;
  observer?.warn?.(
    "Some members cannot verify an EC key's signatures: SimpleSAMLphp's metarefresh deletes the metadata that it had, and mod_auth_mellon (lasso) refuses the new. Use an RSA key unless no member runs either.",
  );
}
