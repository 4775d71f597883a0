import { shortened } from '../base/text.js';
import type { AttributePattern, Profile } from '../formats/findings.js';
import type { Inherited } from '../metadata/entities.js';
import type { PublicKey } from '../trust/keys.js';
import type { Clock, RunTimes, TimeBounds } from './clock.js';
import type { Observation, Problem } from './observation.js';
import type { EntityView, PublishedView } from './view.js';

export type { Observation, Problem };

/**
 * What `repairEntity` and `RuleRunner.check` are given; `ruleContextOf` makes it.
 *
 * To learn how long an entity's observations hold, give both the same `{ ...context, bounds }`, with a new empty
 * `bounds` for each entity. Afterwards `bounds.holdsUntil` is the earliest time at which they could differ, and
 * `stillHolds(bounds, { now, validUntil })` of clock.ts says whether a later run may reuse them. No message holds
 * either time. A severity does depend on the time, so keep observations and `judge` them in every run.
 */
export interface RuleContext extends RunTimes {
  readonly bounds?: TimeBounds;
  /** Absent for `check` with no configuration. */
  readonly kind?: 'registry' | 'import';
  readonly publisher?: string;
  /** The registration authorities expected of this source. */
  readonly registrars?: readonly string[];
  /** Namespaces that are published beyond the default list. */
  readonly extensions?: readonly string[];
  readonly denyAttributes?: readonly AttributePattern[];
  isCompromised?(key: PublicKey): boolean;
}

/** What a rule sees of the context: it can ask about the time, and cannot read it. */
export type CheckContext = Omit<RuleContext, keyof RunTimes | 'bounds'> & { readonly clock: Clock };

/** E breaks consumers or trust, S is against a specification or settled practice, W is advice. */
export type Level = 'E' | 'S' | 'W' | 'repair';

export interface RuleDescription {
  readonly name: string;
  readonly level: Level;
  /** The profiles under which it is an error, whatever its level. */
  readonly raisedBy?: readonly Profile[];
  /** No override or waiver lowers it, because the signer or a consumer would refuse the whole aggregate. */
  readonly fixed?: true;
  readonly basis: string;
  readonly summary: string;
}

export interface Rule extends RuleDescription {
  check(entity: PublishedView, context: CheckContext): Iterable<Problem>;
}

/** Changes the entity, and says what it changed. */
export interface Repair extends RuleDescription {
  apply(entity: EntityView, context: CheckContext, inherited: Inherited): Iterable<Problem>;
}

export function at({ line }: { readonly line: number }, message: string): Problem {
  return { line, message };
}

/** A registrant's text, for a message. */
export function quoted(text: string): string {
  return `"${shortened(text)}"`;
}

/** Each item whose key an earlier item had. Items without a key are passed over. */
export function repeats<T>(items: readonly T[], keyOf: (item: T) => string | undefined): T[] {
  if (items.length < 2) return [];
  const seen = new Set<string>();
  return items.filter((item) => {
    const key = keyOf(item);
    return key !== undefined && seen.size === seen.add(key).size;
  });
}
