import type { TimeBounds } from '../../core/rules/clock.js';
import type { Observation } from '../../core/rules/rule.js';
import type { Unreadable } from '../sources/unreadable.js';
import type { EntityClaims } from './cross-entity.js';
import type { Layout } from './stored-entity.js';

/** An entity after repair, with all that the rules saw in it. Nothing has been decided yet. */
export interface CheckedEntity extends EntityClaims {
  /** The SHA-256 of its published text. */
  readonly digest: string;
  /** What the digest would be without the federation's edits, if it has any. */
  readonly uneditedDigest?: string;
  readonly editedByModule: boolean;
  /** The public suffixes that its repairs met, if they met any. */
  readonly publicSuffixes?: readonly string[];
  readonly observations: readonly Observation[];
  /** The names of the aggregates whose `select` it meets, and of those whose `exclude` it meets. */
  readonly selectedBy: readonly string[];
  readonly excludedBy: readonly string[];
  /** The compromised keys that were taken out. */
  readonly withdrawn: readonly string[];
  /** Without those keys it cannot be published. */
  readonly withheld: boolean;
  /** It stands in for a faulty entity, and was not checked. */
  readonly held?: boolean;
  /** When it expires by its source, in milliseconds, if that source may hold it. */
  readonly expires?: number;
  readonly layout: Layout;
}

/**
 * What came of checking one text, which is a small file or an entity from a larger one. It is plain
 * JSON, and counts lines from the start of the text, so it holds wherever the text is moved to.
 */
export interface Outcome {
  readonly entities: readonly CheckedEntity[];
  readonly unreadable: readonly Unreadable[];
  /** That of a file's root, as written, if the root is a group. */
  readonly validUntil?: string;
  /** The times at which checking would give this outcome. */
  readonly bounds: TimeBounds;
}

/** An outcome as it is stored. */
export interface OutcomeRecord {
  /** Those of all its entities, as their layouts say. */
  readonly parts: Buffer;
  readonly json: Buffer;
}
