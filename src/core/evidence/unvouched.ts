import { counted } from '../base/text.js';
import type { Difference } from '../entities/changes.js';
import { field } from '../entities/places.js';
import type { TrippedGate } from '../gates/gate.js';

const MOST_NAMED = 3;

/** Something in a request that no evidence vouches for, and that has not been accepted before. */
export interface Unvouched {
  /** Absent for a setting. */
  readonly entityID?: string;
  /** Such as "the edits". */
  readonly setting?: string;
  /** In words that follow the entityID or the setting. */
  readonly reason: string;
  /** How the entity differs from its copy in the evidence, if it has one; or what the setting now is. */
  readonly differences: readonly Difference[];
}

/** What to do about it, short of accepting it. */
export type WayOut = Pick<TrippedGate, 'advice' | 'notToAccept'>;

/** One gate for each reason and way out, however many entities they hold for. */
export function gatesFor(unvouched: readonly (Unvouched & WayOut)[]): TrippedGate[] {
  const groups = new Map<string, (Unvouched & WayOut)[]>();
  for (const one of unvouched) {
    const key = JSON.stringify([one.setting, one.reason, one.advice]);
    groups.get(key)?.push(one) ?? groups.set(key, [one]);
  }
  return [...groups.values()].map((group) => {
    const { setting, reason, advice, notToAccept } = group[0] as Unvouched & WayOut;
    const named =
      setting ??
      group
        .slice(0, MOST_NAMED)
        .map(({ entityID = '' }) => field(entityID))
        .join(', ');
    const more =
      group.length > MOST_NAMED ? ` and ${counted(group.length - MOST_NAMED, 'more entity')}` : '';
    const message = group.length === 1 ? `${named} ${reason}` : `each of ${named}${more} ${reason}`;
    return {
      gate: 'unvouched',
      message,
      ...(advice && { advice }),
      ...(notToAccept && { notToAccept }),
    };
  });
}
