import { existsSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { counted } from '../../core/base/text.js';
import { describeRoles } from '../../core/entities/entity.js';
import { type CompromisedKeys, compromisedKeysOf } from '../../core/formats/compromised-keys.js';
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

/** One of the keys of an entity that was named in place of a key. */
export interface KeyChoice {
  readonly fingerprint: string;
  /** What it is used for, and where it was found. */
  readonly description: string;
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
  if (!given) {
    const copies = await search(({ unreadable }, entityID) => entityID === key && !unreadable);
    throw noKeyNamed(key, choicesIn(copies, compromisedKeysOf(configuration)));
  }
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

/** Only the operator knows which key was lost, so none is taken for granted, even if it is the only one. */
function noKeyNamed(given: string, keys: readonly KeyChoice[]): UsageError {
  if (keys.length === 0) {
    return new UsageError(
      'usage',
      `${given} is neither a file nor a SHA-256 fingerprint, and no entity with a key has that entityID. Give a certificate, an entityID, or all 64 digits, as cert show and migrations print them.`,
    );
  }
  const message = `${given} is an entity, with ${counted(keys.length, 'key')}. Nothing was changed. Name the key that you mean by its fingerprint.`;
  const details = keys.map(({ fingerprint, description }) => `${fingerprint}: ${description}`);
  return new UsageError('usage', message, { details, data: { keys } });
}

/** A key that has left the sources may still be published, and the other way round. */
function choicesIn(copies: readonly KeyHolder[], compromised: CompromisedKeys): KeyChoice[] {
  const found = copies.flatMap(({ source, keys }) => keys.map((key) => ({ ...key, source })));
  const distinct = (texts: readonly string[]): string[] => [...new Set(texts)];
  return distinct(found.map(({ fingerprint }) => fingerprint)).map((fingerprint) => {
    const own = found.filter((key) => key.fingerprint === fingerprint);
    const uses = own.map(({ role, use }) => `${describeRoles([role])} ${use}`);
    const places = own.map(({ source }) =>
      source ? `the source ${source}` : 'the current release',
    );
    const description = [
      `${distinct(uses).join(' and ')} key`,
      `in ${distinct(places).join(' and ')}`,
      ...distinct(own.flatMap(({ certificate }) => certificate ?? [])).map(
        (certificate) => `certificate SHA-256 ${certificate}`,
      ),
      ...(compromised.has(fingerprint) ? ['declared compromised'] : []),
    ].join(', ');
    return { fingerprint, description };
  });
}
