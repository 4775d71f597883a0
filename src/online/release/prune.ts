import { renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { UsageError } from '../../core/base/errors.js';
import { remove, temporaryBeside } from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import { RELEASES_FOLDER, releaseIds, requireCurrentRelease } from '../../core/formats/release.js';
import { readConfiguration } from '../configuration/configuration.js';

/**
 * Removes all but the newest releases, and never the current one. That one carries all the history that migrations
 * and compromises are dated by, so nothing that they need is lost.
 *
 * @throws {UsageError} `usage` if neither `keep` nor `keepReleases` is a whole number of at least 2;
 * `file-missing` or `bad-configuration` for a wrong fedsign.yaml.
 * @throws {Refusal} `no-release` if there is no release, or `bad-release` if it cannot be read.
 * @throws {EnvironmentError} `locked` if another process is publishing.
 * @example
 * const { removed } = await pruneReleases({ configuration: 'fedsign.yaml', keep: 30 });
 */
export async function pruneReleases(options: {
  readonly configuration: string;
  readonly keep?: number;
}): Promise<{ readonly removed: readonly string[] }> {
  const { releases, keepReleases, file } = readConfiguration(options.configuration);
  const keep = options.keep ?? keepReleases;
  // A download that began before the last switch may still be reading the release before this one.
  if (keep === undefined || !Number.isInteger(keep) || keep < 2) {
    throw new UsageError(
      'usage',
      `Say how many releases to keep, at least 2: give --keep N, or keepReleases in ${file}.`,
    );
  }
  return withLock(releases, async () => ({ removed: removeOldReleases(releases, keep) }));
}

/** The caller holds the lock on the releases. */
export function removeOldReleases(releases: string, keep: number): string[] {
  const current = basename(requireCurrentRelease(releases).folder);
  const ids = releaseIds(releases);
  // What is dated after the current release was made under a wrong clock or never went out, so it goes first.
  const byWorth = [...ids.filter((id) => id > current), ...ids.filter((id) => id <= current)];
  const old = byWorth.slice(0, -keep).filter((id) => id !== current);
  for (const id of old) removeRelease(join(releases, RELEASES_FOLDER, id));
  return old;
}

/** It is hidden first, so that a crash leaves no half of a release under a release's name. */
export function removeRelease(folder: string): void {
  const hidden = temporaryBeside(folder);
  renameSync(folder, hidden);
  remove(hidden);
}
