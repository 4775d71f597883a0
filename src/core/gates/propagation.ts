import { lengthOf } from '../base/time.js';
import type { PastRelease } from '../formats/release.js';

/** A release or a ceremony, and how long it told consumers that they may cache it. */
export interface Cached {
  readonly at: string;
  readonly cacheDuration: string;
}

export function asCached(history: readonly PastRelease[]): Cached[] {
  return history.map(({ releasedAt, cacheDuration }) => ({ at: releasedAt, cacheDuration }));
}

/**
 * The earlier editions, oldest first, that a consumer who refreshes as it is told may still hold at `now`, each with
 * the time when it will have refreshed. Shortening cacheDuration takes effect only once the longer one has run out.
 */
function stillCached(editions: readonly Cached[], now: Date): { length: number; until: number }[] {
  return editions
    .map(({ cacheDuration }, index) => {
      const length = lengthOf(cacheDuration);
      const next = editions[index + 1];
      return { length, until: (next ? Date.parse(next.at) : now.getTime()) + length };
    })
    .filter(({ until }) => until > now.getTime());
}

/** When a change that goes out at `now` has probably reached every consumer. */
export function probablyPropagated(editions: readonly Cached[], now: Date): number {
  return stillCached(editions, now).reduce(
    (latest, { until }) => Math.max(latest, until),
    now.getTime(),
  );
}

/** How long a key must have been published, at `now`, for consumers to have it. */
export function cacheLengthAt(
  editions: readonly Cached[],
  now: Date,
  cacheDuration: string,
): number {
  return stillCached(editions, now).reduce(
    (longest, { length }) => Math.max(longest, length),
    lengthOf(cacheDuration),
  );
}
