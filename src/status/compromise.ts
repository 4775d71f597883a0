import { existsSync, readFileSync } from 'node:fs';
import { UsageError } from '../base/errors.js';
import { unlessMissing, writeAtomically } from '../base/files.js';
import { withLock } from '../base/lock.js';
import type { Observer } from '../base/observer.js';
import { decodeText, visible } from '../base/text.js';
import { type Clock, formatTime, systemClock } from '../base/time.js';
import { ownListOf, readCompromisedKeys } from '../formats/compromised-keys.js';
import { certificatePathsOf, readConfiguration } from '../formats/configuration.js';
import { latestRelease, type ReleaseManifest } from '../formats/release.js';
import { latestValidity, releasesWith } from '../history/key-changes.js';
import { type Certificate, readCertificate } from '../trust/certificates.js';
import { parseFingerprint } from '../trust/keys.js';
import { findHolders, type KeyHolder } from './key-holders.js';

export interface CompromiseOptions {
  /** The path of any certificate around the key, or the key's fingerprint. */
  readonly key: string;
  readonly configuration: string;
  /** Kept as a comment in the list. */
  readonly reason?: string;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export interface Compromise {
  readonly fingerprint: string;
  readonly list: string;
  readonly alreadyListed: boolean;
  readonly holders: readonly KeyHolder[];
  /** It is one of the federation's own signing keys, which consumers trust until they change their configuration. */
  readonly signingKey: boolean;
  /** Until when a consumer that does not refresh may trust it as an entity's key. Absent if no valid release has it. */
  readonly exposedUntil?: string;
}

/**
 * Puts a key on the list of those that no release may carry, and says who holds it and for how long it stays trusted.
 * The key leaves the metadata with the next release.
 *
 * @example
 * const { holders, exposedUntil } = await declareCompromise({ key: 'stolen.pem', configuration: 'fedsign.yaml' });
 */
export async function declareCompromise(options: CompromiseOptions): Promise<Compromise> {
  const now = (options.clock ?? systemClock)();
  const configuration = readConfiguration(options.configuration);
  const release = latestRelease(configuration.releases);
  const ours = certificatePathsOf(configuration).filter(existsSync).map(readCertificate);
  const { fingerprint, holders } = await identify(options, ours, (matches) =>
    findHolders(configuration, release, matches, options.observer),
  );
  const list = ownListOf(configuration);
  const comment = visible(`${formatTime(now)} ${options.reason ?? ''}`.trim());
  const alreadyListed = await withLock(configuration.cache, async () =>
    addTo(list, fingerprint, comment),
  );
  const until = release && exposureOf(fingerprint, holders, release.manifest);
  return {
    fingerprint,
    list,
    alreadyListed,
    holders,
    signingKey: ours.some(({ key }) => key.fingerprint === fingerprint),
    exposedUntil: until && Date.parse(until) > now.getTime() ? until : undefined,
  };
}

/** A certificate's fingerprint looks just like a key's, and listing it by mistake would withdraw nothing. */
async function identify(
  { key, observer }: CompromiseOptions,
  ours: readonly Certificate[],
  search: (matches: Parameters<typeof findHolders>[2]) => Promise<KeyHolder[]>,
): Promise<{ fingerprint: string; holders: KeyHolder[] }> {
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
  if (!wrapped) return { fingerprint: given, holders };
  observer?.warn?.(
    `${given} is the fingerprint of a certificate. The key in it, ${wrapped}, is what is listed.`,
  );
  return {
    fingerprint: wrapped,
    holders: await search(({ fingerprint }) => fingerprint === wrapped),
  };
}

/** Says whether it was there already. */
function addTo(list: string, fingerprint: string, comment: string): boolean {
  const bytes = unlessMissing(() => readFileSync(list));
  if (bytes && readCompromisedKeys([list]).has(fingerprint)) return true;
  const text = bytes ? (decodeText(bytes) ?? bytes.toString('latin1')) : '';
  writeAtomically(list, `${text.replace(/(?<=[^\n])$/, '\n')}${fingerprint}  # ${comment}\n`);
  return false;
}

function exposureOf(
  fingerprint: string,
  holders: readonly KeyHolder[],
  { history, keyChanges }: ReleaseManifest,
): string | undefined {
  const published = holders
    .filter(({ source }) => source === undefined)
    .flatMap(({ keys }) => keys);
  const removals = keyChanges.filter(
    (change) => change.fingerprint === fingerprint && change.change === 'removed',
  );
  return latestValidity([
    ...published.flatMap((key) => releasesWith(key, history)),
    ...removals.map(({ certainly }) => ({ validUntil: certainly })),
  ]);
}
