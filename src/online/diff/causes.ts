import { byCodePoint } from '../../core/base/text.js';
import type { EntityChange } from '../../core/entities/changes.js';

/** One kind of difference, with every entity that has it. */
export interface Cause {
  /** Such as "mdui:Logo removed". */
  readonly cause: string;
  readonly change: 'removed' | 'changed' | 'added';
  readonly entityIDs: readonly string[];
  /** How many times it occurs, in all of them. */
  readonly count: number;
  /** The first of those, with its value. Absent if whole entities come or go. */
  readonly example?: string;
}

const ORDER = ['removed', 'changed', 'added'];

/** Losses first, and among them the rarest, which are the ones that nobody expects. */
export function causesOf(changes: readonly EntityChange[]): Cause[] {
  const causes = new Map<string, Omit<Cause, 'count'> & { entityIDs: string[]; count: number }>();
  for (const { entityID, change, differences } of changes) {
    const found =
      change === 'changed'
        ? differences
        : [{ cause: `entity ${change}`, change, text: undefined, detail: false }];
    for (const { cause, change: how, text, detail } of found) {
      const entry = causes.get(cause) ?? {
        cause,
        change: how === 'rewrapped' ? 'changed' : how,
        entityIDs: [],
        count: 0,
        example: text,
      };
      causes.set(cause, entry);
      if (!detail) entry.count++;
      if (entry.entityIDs.at(-1) !== entityID) entry.entityIDs.push(entityID);
    }
  }
  return [...causes.values()].sort(
    (a, b) =>
      ORDER.indexOf(a.change) - ORDER.indexOf(b.change) ||
      Number(a.example !== undefined) - Number(b.example !== undefined) ||
      a.entityIDs.length - b.entityIDs.length ||
      byCodePoint(a.cause, b.cause),
  );
}
