import { UsageError } from '../base/errors.js';
import { readCertificates, unwrap } from './certificates.js';
import { type PublicKey, parseFingerprint } from './keys.js';

/** Decides which keys may have signed a document. */
export interface Trust {
  /** The pins that name a key or a certificate without giving it. */
  readonly fingerprints?: readonly string[];
  /** `presented` holds the DER certificates from the signature's own KeyInfo, which prove nothing by themselves. */
  keysFor(presented: readonly Buffer[], now: Date): Promise<readonly PublicKey[]>;
}

/** Explicit-key trust: these keys, whatever the document presents and whatever the date. */
export function pinnedKeys(keys: readonly PublicKey[]): Trust {
  return { keysFor: async () => keys };
}

/** Whether an entry of `trust` is a fingerprint, and not the path of a file. */
export function isFingerprintPin(entry: string): boolean {
  return /^sha256:/i.test(entry);
}

/**
 * Pins keys. Each entry is a file of certificates, or `sha256:HEX`, the fingerprint of a key or of a certificate. A
 * fingerprint admits a key from the signature's own KeyInfo, if that key or the certificate around it matches.
 */
export function pinnedCertificates(entries: readonly string[]): Trust {
  const fingerprints = new Set(entries.filter(isFingerprintPin).map(readFingerprint));
  const keys = entries
    .filter((entry) => !isFingerprintPin(entry))
    .flatMap(readCertificates)
    .map(({ key }) => key);
  if (fingerprints.size === 0) return pinnedKeys(keys);
  return {
    fingerprints: [...fingerprints],
    keysFor: async (presented) => [
      ...keys,
      ...presented
        .flatMap((der) => unwrap(der) ?? [])
        .filter((one) => fingerprints.has(one.fingerprint) || fingerprints.has(one.key.fingerprint))
        .map(({ key }) => key),
    ],
  };
}

function readFingerprint(entry: string): string {
  const fingerprint = parseFingerprint(entry);
  if (fingerprint) return fingerprint;
  const advice = 'Give all 64 hexadecimal digits, as "fedsign cert show" prints them';
  throw new UsageError('usage', `${entry} is not a SHA-256 fingerprint. ${advice}.`);
}
