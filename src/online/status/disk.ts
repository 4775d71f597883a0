import { lstatSync, statfsSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DAY, describeDuration } from '../../core/base/time.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import {
  type PastRelease,
  RELEASES_FOLDER,
  type Release,
  releaseIds,
} from '../../core/formats/release.js';
import { entriesIn, ifReachable } from './folder-walk.js';

/** The disk that holds the releases. */
export interface Disk {
  readonly freeBytes: number;
  /** What the current release added to the one before it. A file that they share adds nothing. */
  readonly bytesPerRelease: number;
  readonly releasesPerDay: number;
  /** How long until a release no longer fits. Absent if `keepReleases` stops the growth before that. */
  readonly daysLeft?: number;
}

const BLOCK_BYTES = 512;
const RATE_SPAN = 7 * DAY;
const WARNING_DAYS = 60;
const ACTION_DAYS = 14;

export function diskOf(
  { releases, keepReleases }: Configuration,
  release: Release,
  freeBytes = freeBytesAt(release.folder),
): Disk {
  const ids = releaseIds(releases);
  const previous = ids.findLast((id) => id < basename(release.folder));
  const bytesPerRelease = bytesAdded(
    release.folder,
    previous && join(releases, RELEASES_FOLDER, previous),
  );
  const releasesPerDay = rateOf(release.manifest.history);
  const fitting = Math.floor(freeBytes / Math.max(1, bytesPerRelease));
  // A release is written before the oldest is removed.
  const toCome = Math.max(0, (keepReleases ?? Number.POSITIVE_INFINITY) - ids.length) + 1;
  const daysLeft = fitting >= toCome ? undefined : Math.floor(fitting / releasesPerDay);
  return { freeBytes, bytesPerRelease, releasesPerDay, daysLeft };
}

/** A warning well ahead, and an action when little time is left. */
export function diskNotice(
  { freeBytes, bytesPerRelease, daysLeft }: Disk,
  { releases, file }: Configuration,
): { readonly urgent: boolean; readonly text: string } | undefined {
  if (daysLeft === undefined || daysLeft >= WARNING_DAYS) return undefined;
  const when = daysLeft === 0 ? 'within a day' : `in about ${describeDuration(daysLeft * DAY)}`;
  return {
    urgent: daysLeft < ACTION_DAYS,
    text: `The disk of ${releases} will be full ${when}: ${describeSize(freeBytes)} is free, and each release adds ${describeSize(bytesPerRelease)}. Set or lower keepReleases in ${file} and run fedsign prune, or add space.`,
  };
}

export function describeSize(bytes: number): string {
  const [unit, name] = bytes >= 1e9 ? [1e9, 'GB'] : bytes >= 1e6 ? [1e6, 'MB'] : [1e3, 'kB'];
  return `${(bytes / unit).toFixed(1)} ${name}`;
}

function freeBytesAt(folder: string): number {
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize;
}

function bytesAdded(folder: string, previous: string | undefined): number {
  const counted = new Set<number>();
  let blocks = 0;
  for (const { path, status } of entriesIn(folder)) {
    if (status.nlink > 1 && status.isFile()) {
      const before = previous && ifReachable(() => lstatSync(join(previous, path)).ino);
      if (before === status.ino || counted.has(status.ino)) continue;
      counted.add(status.ino);
    }
    blocks += status.blocks;
  }
  return blocks * BLOCK_BYTES;
}

/** Several releases within one day are a trial or an emergency, and count as that day's. */
function rateOf(history: readonly PastRelease[]): number {
  const times = history.map(({ releasedAt }) => Date.parse(releasedAt));
  const last = times.at(-1) ?? 0;
  // The history keeps only one release a day of those that have expired.
  const unthinned = history.findIndex(({ validUntil }) => Date.parse(validUntil) > last);
  const recent = times.slice(unthinned).filter((time) => time >= last - RATE_SPAN);
  const sample = recent.length > 1 ? recent : times.slice(-2);
  return (Math.max(1, sample.length - 1) * DAY) / Math.max(DAY, last - (sample[0] ?? last));
}
