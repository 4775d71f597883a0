import { type Difference, DifferenceBudget, type EntityChange } from '../entities/changes.js';
import type { EntityKey, EntitySummary } from '../entities/summary.js';
import type { EntitySet, Members } from '../entity-set.js';
import type { EntityHead, IndexEntry, IndexedEntity } from '../formats/entity-index.js';
import { entryOf, isOwn } from '../formats/entity-index.js';
import type { XmlElement } from '../xml/tree.js';
import { differencesBetween, entityChange, relabelling, statementsOfNew } from './entity-change.js';
import type { AggregateChange, MembershipChange } from './membership.js';
import { aggregateChanges, membershipChanges } from './membership.js';

export interface Differences {
  /** Ranked: changes that move trust come first, and among them those to our own entities. */
  readonly changes: readonly EntityChange[];
  readonly aggregates: readonly AggregateChange[];
  readonly memberships: readonly MembershipChange[];
}

/** An entity of the next set. Its functions are called only if they are needed, and before the next entity is. */
export interface NextEntity {
  readonly entityID: string;
  readonly digest: string;
  /** Where the online side says that it came from, if it says. */
  readonly source?: string;
  readonly fromRegistry?: boolean;
  summary(): EntitySummary;
  element(): XmlElement | undefined;
}

/** An entity that is new, changed, relabelled or gone, as it was and as it is. */
export type Transition = readonly [
  before: IndexedEntity | undefined,
  after: IndexedEntity | undefined,
];

export interface ComparisonOptions {
  readonly previous: EntitySet | undefined;
  readonly publisher: string;
  /** The time from which a key that is new counts as published. */
  readonly now: string;
  /** The entityIDs that count as ours for a while yet, whatever is said of them. */
  readonly latelyOurs?: { has(entityID: string): boolean };
}

/** Compares entities, given one at a time, with an earlier set. */
export class Comparison {
  /** The index of the next set. */
  readonly entries = new Map<string, IndexEntry>();
  readonly #options: ComparisonOptions;
  readonly #changes: EntityChange[] = [];
  readonly #budget = new DifferenceBudget();

  constructor(options: ComparisonOptions) {
    this.#options = options;
  }

  add(entity: NextEntity): { readonly head: EntityHead; readonly transition?: Transition } {
    const { previous, publisher } = this.#options;
    const earlier = previous?.entry(entity.entityID);
    const was = earlier?.head;
    const unchanged = earlier?.head.digest === entity.digest;
    if (
      unchanged &&
      earlier.head.source === entity.source &&
      earlier.head.own === this.#isCalledOurs(entity, earlier.head.registrar, was)
    )
      return this.#enter(earlier);
    const before = previous?.get(entity.entityID);
    const summary = entity.summary();
    const own = this.#isCalledOurs(entity, summary.registrar, was);
    const keys = this.#dated(summary.keys, before);
    const after = { ...summary, source: entity.source, own, keys };
    const { head } = this.#enter(entryOf(after));
    if (unchanged && own === isOwn(earlier.head, publisher)) return { head };
    this.#changes.push(this.#changeOf(before, after, entity));
    return { head, transition: [before, after] };
  }

  /** After the last entity: those of the earlier set that have gone. */
  *removals(): Generator<Transition> {
    const { previous } = this.#options;
    for (const { entityID } of previous?.heads() ?? []) {
      const before = this.entries.has(entityID) ? undefined : previous?.get(entityID);
      if (!before) continue;
      this.#changes.push(entityChange('removed', before, this.#countsAsOurs(entityID)));
      yield [before, undefined];
    }
  }

  /** `groupNames` has the aggregates that have a Name of their own. The changes are not ranked yet. */
  differences(members: Members, groupNames: ReadonlyMap<string, string>): Differences {
    const { previous } = this.#options;
    const aggregates = aggregateChanges(previous?.members, members);
    const facts = {
      groupNames,
      stays: (entityID: string): boolean =>
        this.entries.has(entityID) && previous?.head(entityID) !== undefined,
      isOurs: (entityID: string): boolean => this.#countsAsOurs(entityID),
    };
    const memberships = previous ? membershipChanges(aggregates, facts) : [];
    return { changes: this.#changes, aggregates, memberships };
  }

  #enter(entry: IndexEntry): IndexEntry {
    this.entries.set(entry.head.entityID, entry);
    return entry;
  }

  /** A request that names no source, as one of version 1, leaves an entity whose it was while its registrar stays. */
  #isCalledOurs(
    { fromRegistry }: NextEntity,
    registrar: string | undefined,
    was: EntityHead | undefined,
  ): boolean {
    return (
      registrar === this.#options.publisher ||
      (fromRegistry ?? (was?.own === true && was.registrar === registrar))
    );
  }

  #countsAsOurs(entityID: string): boolean {
    const { previous, publisher, latelyOurs } = this.#options;
    const was = previous?.head(entityID);
    return (
      this.entries.get(entityID)?.head.own === true ||
      (was !== undefined && isOwn(was, publisher)) ||
      latelyOurs?.has(entityID) === true
    );
  }

  #changeOf(
    before: IndexedEntity | undefined,
    after: IndexedEntity,
    { element }: NextEntity,
  ): EntityChange {
    const { previous, publisher } = this.#options;
    const own = this.#countsAsOurs(after.entityID);
    const state = { summary: after, element };
    const listed = (all: Difference[]): Difference[] => (own ? all : this.#budget.fit(all));
    // The first time, everything is new, and all that every import says would not fit in memory.
    if (!before)
      return entityChange(
        'added',
        after,
        own,
        previous || own ? listed(statementsOfNew(state)) : [],
      );
    const earlier = { summary: before, element: () => previous?.element(before.entityID) };
    const differences = differencesBetween(earlier, state);
    if (isOwn(before, publisher) !== after.own)
      differences.unshift(relabelling(after.own === true));
    return entityChange('changed', after, own, listed(differences));
  }

  #dated(keys: readonly EntityKey[], before: EntitySummary | undefined): EntityKey[] {
    const identity = ({ role, use, fingerprint }: EntityKey): string =>
      `${role} ${use} ${fingerprint}`;
    const known = new Map(before?.keys.map((key) => [identity(key), key.since]));
    return keys.map((key) => ({ ...key, since: known.get(identity(key)) ?? this.#options.now }));
  }
}
