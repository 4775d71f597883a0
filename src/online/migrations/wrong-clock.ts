import { formatTime, isInFuture } from '../../core/base/time.js';
import type { Memory } from '../../core/formats/memory.js';
import type { Past } from './key-changes.js';

/**
 * A release that was made under a clock in the future went out by now at the latest. It is dated so, with its validity
 * and its key changes moved alike, or members would be told to wait until the wrong date.
 */
export function withoutFutureDates({ publisher, history, keyChanges }: Past, now: Date): Past {
  const moved = (time: string, from: string): string =>
    formatTime(Date.parse(time) - Date.parse(from) + now.getTime());
  return {
    publisher,
    history: history.map((release) =>
      isInFuture(release.releasedAt, now)
        ? {
            ...release,
            releasedAt: now.toISOString(),
            validUntil: moved(release.validUntil, release.releasedAt),
          }
        : release,
    ),
    keyChanges: keyChanges.map((change) => {
      if (!isInFuture(change.at, now)) return change;
      // The releases before the wrong one expire when they always did.
      const certainly =
        Date.parse(change.certainly) > Date.parse(change.at)
          ? moved(change.certainly, change.at)
          : change.certainly;
      return {
        ...change,
        at: formatTime(now),
        probably: moved(change.probably, change.at),
        certainly,
      };
    }),
  };
}

/** Nothing is remembered for longer than a release of today is valid. */
export function memoryWithoutFutureDates(memory: Memory, validUntil: string): Memory {
  const capped = <T extends { readonly until: string }>(entry: T): T =>
    entry.until > validUntil ? { ...entry, until: validUntil } : entry;
  return {
    ...memory,
    validUntil,
    formerlyOurs: memory.formerlyOurs?.map(capped),
    losses: memory.losses?.map(capped),
  };
}
