import { readCertificates } from './certificates.js';
import type { PublicKey } from './keys.js';

/** Decides which keys may have signed a document. */
export interface Trust {
  /** `presented` holds the DER certificates from the signature's own KeyInfo, which prove nothing by themselves. */
  keysFor(presented: readonly Buffer[], now: Date): Promise<readonly PublicKey[]>;
}

/** Explicit-key trust: these keys, whatever the document presents and whatever the date. */
export function pinnedKeys(keys: readonly PublicKey[]): Trust {
  return { keysFor: async () => keys };
}

/** Pins the key of every certificate in these files. */
export function pinnedCertificates(paths: readonly string[]): Trust {
  return pinnedKeys(paths.flatMap(readCertificates).map(({ key }) => key));
}
