import { readFileSync } from 'node:fs';
import { classify } from '../../core/base/errors.js';
import { unlessMissing, writeAtomically } from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import type { Observer } from '../../core/base/observer.js';
import { decodeText, visible } from '../../core/base/text.js';
import { type Clock, formatTime, systemClock } from '../../core/base/time.js';
import {
  ownListOf,
  readCompromisedKeys,
  rememberCompromised,
} from '../../core/formats/compromised-keys.js';
import {
  type KeyChange,
  latestRelease,
  mdqTreesOf,
  type ReleaseManifest,
} from '../../core/formats/release.js';
import { readConfiguration } from '../configuration/configuration.js';
import { latestValidity, releasesWith } from '../migrations/key-changes.js';
import { observedByNone, observedSince } from '../uptake/observed.js';
import type { Observed } from '../uptake/report.js';
import { readUptake } from '../uptake/uptake.js';
import { identifyKey } from './identify-key.js';
import type { KeyHolder } from './key-holders.js';

export interface CompromiseOptions {
  /** The path of any certificate around the key, or the key's fingerprint. */
  readonly key: string;
  readonly configuration: string;
  /** Kept as a comment in the list. */
  readonly reason?: string;
  /** Access logs, as for `readUptake`. */
  readonly logs?: readonly string[];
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
  /** With `logs`: who has fetched a release without it. */
  readonly observed?: Observed;
}

/**
 * Puts a key on the list of those that no release may carry, and says who holds it and for how long it stays trusted.
 * The key leaves the metadata with the next release.
 *
 * @example
 * const { holders, exposedUntil } = await declareCompromise({ key: 'stolen.pem', configuration: 'fedsign.yaml' });
 *
 * @throws {UsageError} `usage` if `key` is neither a certificate nor a fingerprint. If it is an entityID, the
 * error's `data.keys` has the `fingerprint` and a `description` of each of that entity's keys.
 */
export async function declareCompromise(options: CompromiseOptions): Promise<Compromise> {
  const now = (options.clock ?? systemClock)();
  const configuration = readConfiguration(options.configuration);
  const release = latestRelease(configuration.releases);
  const { fingerprint, holders, signingKey } = await identifyKey(
    options.key,
    configuration,
    options.observer,
  );
  const list = ownListOf(configuration);
  const comment = visible(`${formatTime(now)} ${options.reason ?? ''}`.trim());
  const alreadyListed = await withLock(configuration.cache, async () => {
    const listed = addTo(list, fingerprint, comment);
    rememberCompromised(configuration, [fingerprint]);
    return listed;
  });
  const until = release && exposureOf(fingerprint, holders, release.manifest);
  return {
    fingerprint,
    list,
    alreadyListed,
    holders,
    signingKey,
    exposedUntil: until && Date.parse(until) > now.getTime() ? until : undefined,
    observed: release && (await observe(options, fingerprint, holders, release.manifest)),
  };
}

/** The key is listed by now, and a log that cannot be read must not make that look as if it had failed. */
async function observe(
  { logs, ...options }: CompromiseOptions,
  fingerprint: string,
  holders: readonly KeyHolder[],
  manifest: ReleaseManifest,
): Promise<Observed | undefined> {
  if (!logs) return undefined;
  const uptake = await readUptake({ ...options, logs }).catch((error) => {
    options.observer?.warn?.(`Nothing could be observed. ${classify(error).message}`);
  });
  if (!uptake) return undefined;
  const signers = [...manifest.aggregates, ...mdqTreesOf(manifest), manifest.parallel];
  const published =
    holders.some(({ source }) => source === undefined) ||
    signers.some((signer) => signer?.key === fingerprint);
  if (published) return observedByNone(uptake);
  const removedAt = removalsOf(fingerprint, manifest)
    .map(({ at }) => at)
    .sort()
    .at(-1);
  return observedSince(removedAt ?? manifest.releasedAt, uptake, manifest);
}

function removalsOf(fingerprint: string, { keyChanges }: ReleaseManifest): KeyChange[] {
  return keyChanges.filter(
    (change) => change.fingerprint === fingerprint && change.change === 'removed',
  );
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
  manifest: ReleaseManifest,
): string | undefined {
  const published = holders
    .filter(({ source }) => source === undefined)
    .flatMap(({ keys }) => keys);
  return latestValidity([
    ...published.flatMap((key) => releasesWith(key, manifest.history)),
    ...removalsOf(fingerprint, manifest).map(({ certainly }) => ({ validUntil: certainly })),
  ]);
}
