import { certificateIn, type Request, signingCertificatesOf } from '../formats/request.js';
import { describeKey } from '../trust/keys.js';

export interface RequestedKey {
  readonly fingerprint: string;
  readonly algorithm: string;
  /** The names of what it signs. */
  readonly signs: readonly string[];
}

export function requestedKeysOf({ manifest }: Request): RequestedKey[] {
  const signed = [
    ...manifest.aggregates,
    ...(manifest.mdq
      ? [{ ...manifest.mdq, name: `each entity of ${manifest.mdq.aggregate}` }]
      : []),
  ];
  return signingCertificatesOf(manifest).map(({ key }) => ({
    fingerprint: key.fingerprint,
    algorithm: describeKey(key).algorithm,
    signs: signed
      .filter((one) => certificateIn(one).key.fingerprint === key.fingerprint)
      .map(({ name }) => name),
  }));
}
