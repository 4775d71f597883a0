import type { SignerConfiguration } from '../formats/signer-configuration.js';
import { type Certificate, readCertificate } from '../trust/certificates.js';

export interface HeldKey {
  readonly uri: string;
  readonly certificate: Certificate;
}

/** The keys in signer.yaml by key fingerprint, so that any certificate around one of them finds it. */
export type HeldKeys = ReadonlyMap<string, HeldKey>;

export function heldKeysOf(signer: SignerConfiguration): HeldKeys {
  return new Map(
    signer.keys.map(({ uri, certificate: path }) => {
      const certificate = readCertificate(path);
      return [certificate.key.fingerprint, { uri, certificate }];
    }),
  );
}
