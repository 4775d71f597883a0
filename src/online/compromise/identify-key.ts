import { existsSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { latestRelease } from '../../core/formats/release.js';
import { readCertificate } from '../../core/trust/certificates.js';
import { parseFingerprint } from '../../core/trust/keys.js';
import { certificatePathsOf } from '../configuration/configuration.js';
import { findHolders, type KeyHolder } from './key-holders.js';

export interface IdentifiedKey {
  readonly fingerprint: string;
  readonly holders: readonly KeyHolder[];
  /** It is one of the federation's own signing keys. */
  readonly signingKey: boolean;
}

/**
 * The key that a path or a fingerprint names. A certificate's fingerprint looks just like a key's,
 * and listing it by mistake would withdraw nothing.
 */
export async function identifyKey(
  key: string,
  configuration: Configuration,
  observer?: Observer,
): Promise<IdentifiedKey> {
  const release = latestRelease(configuration.releases);
  const ours = certificatePathsOf(configuration).filter(existsSync).map(readCertificate);
  const search = (matches: Parameters<typeof findHolders>[2]): Promise<KeyHolder[]> =>
    findHolders(configuration, release, matches, observer);
  const identified = (fingerprint: string, holders: KeyHolder[]): IdentifiedKey => ({
    fingerprint,
    holders,
    signingKey: ours.some((certificate) => certificate.key.fingerprint === fingerprint),
  });
  const given = existsSync(key) ? readCertificate(key).key.fingerprint : parseFingerprint(key);
  if (!given)
    throw new UsageError(
      'usage',
      `${key} is neither a file nor a SHA-256 fingerprint. Give a certificate, or all 64 digits, as cert show and migrations print them.`,
    );
  const holders = await search(
    ({ fingerprint, certificate }) => fingerprint === given || certificate === given,
  );
  const wrapped =
    ours.find(({ fingerprint }) => fingerprint === given)?.key.fingerprint ??
    holders.flatMap(({ keys }) => keys).find(({ certificate }) => certificate === given)
      ?.fingerprint;
  if (!wrapped) return identified(given, holders);
  observer?.warn?.(
    `${given} is the fingerprint of a certificate. The key in it, ${wrapped}, is what is listed.`,
  );
  return identified(wrapped, await search(({ fingerprint }) => fingerprint === wrapped));
}
