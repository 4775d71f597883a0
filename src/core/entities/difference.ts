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
  /** The fingerprint, scope, location or other value that it is about, in full. */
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
