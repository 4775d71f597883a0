import { byCodePoint, counted } from '../base/text.js';
import { issuesAssertions, type Role } from './entity.js';
import { field } from './places.js';

/** In the order in which an entity's differences are listed. 'other' is cosmetic; every other subject moves trust. */
const SUBJECTS = [
  'key',
  'scope',
  'scope-pattern',
  'endpoint',
  'attribute',
  'requested',
  'role',
  'setting',
  'registrar',
  'name',
  'other',
] as const;

export interface Difference {
  /** 'setting' is whatever is significant and has no subject of its own. */
  readonly subject: (typeof SUBJECTS)[number];
  /** 'rewrapped' is a new certificate around a key that was there already. */
  readonly change: 'added' | 'removed' | 'rewrapped' | 'changed';
  /** The fingerprint, scope, location or other value that it is about, in full unless imports' values come to megabytes. */
  readonly value: string;
  /** The same in an operator's words. It holds registrants' text as they wrote it, with each long field shortened. */
  readonly text: string;
  /** The kind of difference, with no value in it: the same for each entity that has changed in this way. */
  readonly cause: string;
  /** It is a part of an element that comes or goes, and shares that element's cause. */
  readonly detail?: boolean;
}

export function movesTrust({ subject }: Difference): boolean {
  return subject !== 'other';
}

const CHANGES = ['added', 'changed', 'removed', 'rewrapped'];

export function inListingOrder(differences: readonly Difference[]): Difference[] {
  const rank = ({ subject, change }: Difference): number =>
    SUBJECTS.indexOf(change === 'rewrapped' ? 'registrar' : subject) * CHANGES.length +
    CHANGES.indexOf(change);
  return differences.toSorted((a, b) => rank(a) - rank(b));
}

/** Gates and warnings go by the values of these, so none is ever left out. */
const ALWAYS_LISTED = /^(?:key|scope|name|registrar)/;

/**
 * Keeps in bounds the differences that one comparison holds. Those that it leaves out are counted in
 * a difference of the same subject and change, so that padding can hide no kind of change.
 */
export class DifferenceBudget {
  /** More than anyone reads. A run takes some 2 kB of memory for each. */
  #left = 50_000;
  /** Once the values come to more than this, long ones are shortened. */
  #charactersLeft = 5_000_000;

  fit(differences: readonly Difference[]): Difference[] {
    const mostOfAKind = this.#left > 0 ? 1000 : 5;
    const kindOf = ({ subject, change }: Difference): string => `${subject} ${change}`;
    const counts = new Map<string, number>();
    for (const one of differences) counts.set(kindOf(one), (counts.get(kindOf(one)) ?? 0) + 1);
    const seen = new Map<string, number>();
    const listed = differences.flatMap((one) => {
      const kind = kindOf(one);
      const earlier = seen.get(kind) ?? 0;
      seen.set(kind, earlier + 1);
      const rest = (counts.get(kind) ?? 0) - mostOfAKind;
      if (earlier < mostOfAKind || rest === 1 || ALWAYS_LISTED.test(one.subject)) return one;
      return earlier === mostOfAKind ? unlisted(one, rest) : [];
    });
    this.#left -= listed.length;
    return listed.map((one) => {
      this.#charactersLeft -= one.value.length;
      const isWhole = this.#charactersLeft > 0 || ALWAYS_LISTED.test(one.subject);
      return isWhole ? one : { ...one, value: field(one.value) };
    });
  }
}

function unlisted({ subject, change }: Difference, count: number): Difference {
  const text = `${counted(count, 'more difference')} of this kind (${subject}, ${change}), too many to list: read the whole entity`;
  return { subject, change, value: '', text, cause: `more ${change} than can be listed` };
}

export { describeRoles } from './entity.js';

export interface EntityChange {
  readonly entityID: string;
  readonly change: 'added' | 'removed' | 'changed';
  readonly name?: string;
  readonly registrar?: string;
  readonly roles: readonly Role[];
  /** Whether it is treated as an entity of ours. */
  readonly own: boolean;
  /** For an added entity, all that it says but for what is cosmetic; for a removed one, nothing. */
  readonly differences: readonly Difference[];
  /** The evidence that says the same: the name of an upstream, or of the endorsed registry. */
  readonly vouchedBy?: string;
  /** Why an import looks as a forged entity would. */
  readonly suspicions?: readonly string[];
}

export function isSignificant({ change, differences }: EntityChange): boolean {
  return change !== 'changed' || differences.some(movesTrust);
}

/** Whether it gives a new key or scope the power to speak for users. */
export function speaksForUsers({ differences, roles }: EntityChange): boolean {
  return (
    roles.some(issuesAssertions) &&
    differences.some(({ subject, change }) => change === 'added' && /^(?:key|scope)/.test(subject))
  );
}

/** The one order in which the review, `diff` and the pages list changes. */
export function ranked(changes: readonly EntityChange[]): EntityChange[] {
  return changes
    .map((change) => ({ change, rank: rankOf(change) }))
    .sort((a, b) => a.rank - b.rank || byCodePoint(a.change.entityID, b.change.entityID))
    .map(({ change }) => change);
}

/** Ours, then suspicious imports, then the other imports, then what is cosmetic. What only takes power away comes last in each. */
function rankOf(change: EntityChange): number {
  if (!isSignificant(change)) return change.own ? 12 : 13;
  const kind = speaksForUsers(change) ? 0 : { changed: 1, added: 2, removed: 3 }[change.change];
  return (change.own ? 0 : change.suspicions ? 4 : 8) + kind;
}
