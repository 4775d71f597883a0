import { sha256 } from '../base/hash.js';
import type { Difference } from '../metadata/difference.js';
import { deltasBetween, describeDeltas } from '../metadata/differences.js';
import { identityOfDelta } from '../metadata/subtraction.js';
import type { XmlElement } from '../xml/tree.js';

/** A repair that bears on these protects consumers, so no version of fedsign may have left it out. */
const PROTECTED: ReadonlySet<Difference['subject']> = new Set([
  'key',
  'scope',
  'scope-pattern',
  'endpoint',
  'attribute',
  'role',
  'registrar',
]);

/**
 * How a published entity departs from what this version of fedsign makes of its copy; undefined if it does not. An older
 * version may have made fewer repairs, so a part that still stands exactly as its owner signed it is no departure.
 * `hash` is the same whenever the very same difference is found.
 */
export function departureFrom(
  expected: XmlElement,
  unrepaired: () => XmlElement,
  published: XmlElement,
): { differences: Difference[]; hash: string } | undefined {
  const all = deltasBetween(expected, published);
  const undone = new Set(
    all.length > 0 ? deltasBetween(expected, unrepaired()).map(identityOfDelta) : [],
  );
  const deltas = all.filter(
    (delta) =>
      !undone.has(identityOfDelta(delta)) ||
      describeDeltas([delta]).some(({ subject }) => PROTECTED.has(subject)),
  );
  if (deltas.length === 0) return undefined;
  return {
    differences: structuredClone(describeDeltas(deltas)),
    hash: sha256(JSON.stringify(deltas.map(identityOfDelta).sort())),
  };
}
