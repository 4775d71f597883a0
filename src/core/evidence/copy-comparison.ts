import { sha256 } from '../base/hash.js';
import type { Difference } from '../entities/changes.js';
import { deltasBetween, describeDeltas } from '../entities/differences.js';
import { identityOfDelta } from '../entities/subtraction.js';
import type { XmlElement } from '../xml/tree.js';

/** Repairs that protect nobody, so that another version of fedsign may have left them unmade. */
const HARMLESS_REPAIRS = [
  'certificate-refolded',
  'logo-encoded',
  'logo-removed',
  'key-hint-removed',
  'mailto-added',
  'mailto-corrected',
];

/** An entity's copy as a build would publish it, and the repairs that it needed. */
export interface RepairedCopy {
  readonly element: XmlElement;
  readonly repairs: ReadonlySet<string>;
}

export interface Departure {
  readonly differences: Difference[];
  /** The same whenever the very same difference is found. */
  readonly hash: string;
}

/**
 * How a published entity departs from its copy; undefined if it does not. A harmless repair may be
 * left unmade, but only as a whole: half of a repair can say what the owner never did.
 */
export function departureFrom(
  repaired: (without: readonly string[]) => RepairedCopy,
  published: XmlElement,
): Departure | undefined {
  const { element, repairs } = repaired([]);
  const unmade: string[] = [];
  let deltas = deltasBetween(element, published);
  for (const repair of HARMLESS_REPAIRS) {
    if (deltas.length === 0 || !repairs.has(repair)) continue;
    const others = deltasBetween(repaired([...unmade, repair]).element, published);
    if (others.length >= deltas.length) continue;
    unmade.push(repair);
    deltas = others;
  }
  if (deltas.length === 0) return undefined;
  return {
    differences: structuredClone(describeDeltas(deltas)),
    hash: sha256(JSON.stringify(deltas.map(identityOfDelta).sort())),
  };
}
