import { existsSync } from 'node:fs';
import { type Certificate, readCertificate } from '../core/trust/certificates.js';
import type { PublicKey } from '../core/trust/keys.js';
import type { SignerConfiguration } from './configuration.js';
import { parseKeyUri } from './token/uri.js';

export interface HeldKey {
  readonly uri: string;
  readonly certificate: Certificate;
}

/** The keys in signer.yaml by key fingerprint, so that any certificate around one of them finds it. */
export type HeldKeys = ReadonlyMap<string, HeldKey>;

export function heldKeysOf(signer: SignerConfiguration): HeldKeys {
  return new Map(
    signer.keys.map(({ uri, certificate: path }) => {
      // A misspelt URI is refused now, and not after the whole ceremony has been read.
      parseKeyUri(uri);
      const certificate = readCertificate(path);
      return [certificate.key.fingerprint, { uri, certificate }];
    }),
  );
}

/** The keys whose records this signer believes: those that it holds, and those that it once did. */
export function believedKeysOf({ keys, retiredKeys }: SignerConfiguration): PublicKey[] {
  // A key that is listed before it is generated has no certificate yet, and has signed nothing.
  const paths = [...keys.map(({ certificate }) => certificate).filter(existsSync), ...retiredKeys];
  return paths.map((path) => readCertificate(path).key);
}
