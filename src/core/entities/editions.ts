import { parseTime } from '../base/time.js';

/** The furthest that a feed may be valid, unless its settings say otherwise. */
export const DEFAULT_MAX_VALIDITY = 'P30D';

/** The dates that tell one edition of a feed from another. */
export interface EditionDates {
  readonly createdAt?: string;
  readonly validUntil?: string;
}

/** How `offered` is older than `held`, in words; undefined if it is not. */
export function howOlder(offered: EditionDates, held: EditionDates): string | undefined {
  const gap = (date: keyof EditionDates, unit: number): number => {
    const [ours = Number.NaN, theirs = Number.NaN] = [offered, held].map((edition) =>
      parseTime(edition[date] ?? '')?.getTime(),
    );
    return Math.floor(ours / unit) - Math.floor(theirs / unit);
  };
  const created = gap('createdAt', 1);
  if (created < 0)
    return `it was created at ${offered.createdAt}, and that copy at ${held.createdAt}`;
  // A verified document's validUntil is in whole seconds.
  if (created > 0 || !(gap('validUntil', 1000) < 0)) return undefined;
  return `it is valid until ${offered.validUntil}, and that copy until ${held.validUntil}`;
}

/** Whether two editions have a date in common, and neither is the older. */
export function isSameDate(a: EditionDates, b: EditionDates): boolean {
  const comparable = (a.createdAt && b.createdAt) || (a.validUntil && b.validUntil);
  return Boolean(comparable) && !howOlder(a, b) && !howOlder(b, a);
}
