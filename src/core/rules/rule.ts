import { shortened } from '../base/text.js';
import type { Inherited } from '../entities/entities.js';
import type { Source } from '../formats/configuration-types.js';
import type { AttributePattern, Profile } from '../formats/findings.js';
import type { Tolerance } from '../repairs/tolerance.js';
import type { PublicKey } from '../trust/keys.js';
import type { Clock, RunTimes, TimeBounds } from './clock.js';
import { ElementView } from './element-view.js';
import type { Observation, Problem } from './observation.js';
import { withInvisiblesNamed } from './syntax/invisible.js';
import type { SuffixTest } from './syntax/scopes.js';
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
  /** The registry collects entities that others registered, or nobody did. */
  readonly collects?: boolean;
  /** In lower case. */
  readonly publicSuffixScopes?: readonly string[];
  /** The checks that are not run, because neither the source's policy nor any aggregate's would report them. */
  readonly skipped?: readonly string[];
  /** Stands in for this installation's Public Suffix List in the repairs. */
  readonly isSuffix?: SuffixTest;
  /** That of the request whose repairs the signer repeats. Without it, they are made as they are today. */
  readonly requestVersion?: number;
  isCompromised?(key: PublicKey): boolean;
}

/** What a rule sees of the context: it can ask about the time, and cannot read it. */
export type CheckContext = Omit<RuleContext, keyof RunTimes | 'bounds'> & { readonly clock: Clock };

/**
 * All that steers the repairs of one source. A request states it as JSON; schemas/repairs.schema.json describes it.
 * A member that has its default, or that does not bear on this kind of source, is absent.
 */
export interface RepairSettings {
  /** Absent for `check` with no configuration. */
  readonly kind?: Source['kind'];
  readonly publisher?: string;
  readonly extensions?: readonly string[];
  readonly denyAttributes?: readonly AttributePattern[];
  /** The repairs that are not made. One that is not `optional` is made even so. */
  readonly off?: readonly string[];
  /** The URL in each language, for the RegistrationInfo that is added. */
  readonly registrationPolicy?: Readonly<Record<string, string>>;
  readonly maxLogoLength?: number;
  /** In lower case. */
  readonly publicSuffixScopes?: readonly string[];
  /** Faults that the operator accepts, so that the part at fault stays in an import. */
  readonly tolerated?: readonly Tolerance[];
}

/** What a repair sees. The clock may steer what it reports, and never what it changes. */
export type RepairContext = RepairSettings &
  Pick<CheckContext, 'clock' | 'isSuffix'> & { readonly requestVersion: number };

/**
 * E breaks consumers or trust, S is against a specification or settled practice, and W is advice or a loss.
 * A rule that is `off` says nothing until a profile or the configuration turns it on.
 */
export type Level = 'E' | 'S' | 'W' | 'repair' | 'off';

export interface RuleDescription {
  readonly name: string;
  readonly level: Level;
  /** The profiles under which it is an error, whatever its level. */
  readonly raisedBy?: readonly Profile[];
  /** The profiles under which a rule that is off warns. */
  readonly advisedBy?: readonly Profile[];
  /** As a warning it is for our own entities only, since an operator cannot correct an import. */
  readonly ownOnly?: true;
  /** A profile raises it for what we publish under that profile, and not for an import that is merely held to it. */
  readonly exportsOnly?: true;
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
  /** It protects neither a consumer nor the signature, so `off` means that it is not made. */
  readonly optional?: true;
  /** The first version of the request in which it is made. */
  readonly since?: number;
  apply(entity: EntityView, context: RepairContext, inherited: Inherited): Iterable<Problem>;
}

export function at(place: ElementView | { readonly line: number }, message: string): Problem {
  return { line: place.line, message, part: place instanceof ElementView ? place : undefined };
}

/** A registrant's text, for a message. A character that cannot be seen is named. */
export function quoted(text: string): string {
  return `"${withInvisiblesNamed(shortened(text))}"`;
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
