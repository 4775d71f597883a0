import type { EntityChange } from '../entities/changes.js';
import type { EntityKey, EntitySummary } from '../entities/summary.js';
import {
  type EntityHead,
  type EntityIndex,
  type IndexedEntity,
  type IndexWriter,
  indexLine,
  isOwn,
  redatedLine,
} from '../formats/entity-index.js';
import type { XmlElement } from '../xml/tree.js';
import { differencesBetween, entityChange, relabelling, statementsOfNew } from './entity-change.js';
import type { EntityTexts } from './entity-texts.js';
import {
  type AggregateChange,
  aggregateChanges,
  type MembershipChange,
  membershipChanges,
} from './membership.js';

export type { AggregateChange };

export interface Differences {
  /** Ranked: changes that move trust come first, and among them those to our own entities. */
  readonly changes: readonly EntityChange[];
  readonly aggregates: readonly AggregateChange[];
  readonly memberships: readonly MembershipChange[];
}

/** An entity of the new set. Its functions are called only if it has changed. */
export interface ComparedEntity {
  readonly entityID: string;
  readonly digest: string;
  /** Where the online side says that it came from, if it says. */
  readonly source?: string;
  readonly fromRegistry?: boolean;
  summary(): EntitySummary;
  element(): XmlElement | undefined;
}

export interface ComparisonOptions {
  readonly previous: EntityIndex | undefined;
  /** The published texts of the entities in `previous`. */
  readonly texts?: EntityTexts;
  readonly publisher: string;
  /** The time from which a key that is new counts as published. */
  readonly now: string;
  /** Corrects the time from which the previous index dates a key, if any needs that. */
  readonly redate?: (since: string) => string;
  /** By entityID, the differences that need not be worked out again. */
  readonly described?: ReadonlyMap<string, EntityChange['differences']>;
  /** Receives the new index. */
  readonly writer?: IndexWriter;
  /** The entityIDs that count as ours for a while yet, whatever is said of them. */
  readonly latelyOurs?: { has(entityID: string): boolean };
  /** Sees both sides of each entity that is new, changed, relabelled or gone. */
  readonly onChange?: (before: IndexedEntity | undefined, after: IndexedEntity | undefined) => void;
  /** Sees the line of the new index for every entity, changed or not. */
  readonly onLine?: (entityID: string, line: Buffer | string) => void;
}

/** Compares a set of entities, given one at a time, with the index of an earlier set. */
export class Comparison {
  readonly #options: ComparisonOptions;
  readonly #changes: EntityChange[] = [];
  readonly #aggregates = new Map<string, readonly string[]>();
  /** Whether each entity of the new set is called ours. */
  readonly #own = new Map<string, boolean>();

  constructor(options: ComparisonOptions) {
    this.#options = options;
  }

  /** `own` says whether it is called ours. */
  addEntity(entity: ComparedEntity): { readonly own: boolean; readonly registrar?: string } {
    const { previous, publisher, onChange } = this.#options;
    const { entityID, digest } = entity;
    const head = previous?.head(entityID);
    const unchanged = head?.digest === digest;
    if (unchanged && this.#carryOver(entity, head))
      return { own: head.own === true, registrar: head.registrar };
    const before = head && previous?.get(entityID);
    const summary = entity.summary();
    const own = this.#isCalledOurs(entity, summary.registrar, head);
    const after = {
      ...summary,
      source: entity.source,
      own,
      keys: this.#dated(summary.keys, before),
    };
    this.#write(entityID, own, indexLine(after));
    if (unchanged && own === isOwn(head, publisher)) return after;
    this.#changes.push(this.#changeOf(before, after, entity));
    onChange?.(before, after);
    return after;
  }

  addAggregate(name: string, members: readonly string[]): void {
    this.#aggregates.set(name, members);
  }

  /** `groupNames` has the aggregates that have a Name of their own. The changes are not ranked yet. */
  finish(groupNames: ReadonlyMap<string, string>): Differences {
    const { previous, writer, onChange } = this.#options;
    for (const { entityID } of previous?.heads() ?? []) {
      const before = this.#own.has(entityID) ? undefined : previous?.get(entityID);
      if (!before) continue;
      this.#changes.push(entityChange('removed', before, this.#countsAsOurs(entityID)));
      onChange?.(before, undefined);
    }
    for (const [name, members] of this.#aggregates) writer?.addAggregate(name, members);
    const aggregates = aggregateChanges(previous?.aggregates, this.#aggregates);
    const facts = {
      groupNames,
      stays: (entityID: string): boolean =>
        this.#own.has(entityID) && previous?.head(entityID) !== undefined,
      isOurs: (entityID: string): boolean => this.#countsAsOurs(entityID),
    };
    return {
      changes: this.#changes,
      aggregates,
      memberships: previous ? membershipChanges(aggregates, facts) : [],
    };
  }

  ours(): string[] {
    return [...this.#own].flatMap(([entityID, own]) => (own ? entityID : []));
  }

  /** Copies the line of an entity that has not changed, if nothing else in that line has but its keys' dates. */
  #carryOver(entity: ComparedEntity, head: EntityHead): boolean {
    const { previous, redate } = this.#options;
    const own = this.#isCalledOurs(entity, head.registrar, head);
    if (!previous || head.own !== own || head.source !== entity.source) return false;
    const line = previous.line(entity.entityID);
    this.#write(entity.entityID, own, redate ? redatedLine(line, redate) : line);
    return true;
  }

  #write(entityID: string, own: boolean, line: Buffer | string): void {
    this.#own.set(entityID, own);
    this.#options.writer?.write(line);
    this.#options.onLine?.(entityID, line);
  }

  /** A request that names no source, as one of version 1, leaves an entity whose it was while its registrar stays. */
  #isCalledOurs(
    { fromRegistry }: ComparedEntity,
    registrar: string | undefined,
    head: EntityHead | undefined,
  ): boolean {
    return (
      registrar === this.#options.publisher ||
      (fromRegistry ?? (head?.own === true && head.registrar === registrar))
    );
  }

  #countsAsOurs(entityID: string): boolean {
    const { previous, publisher, latelyOurs } = this.#options;
    const head = previous?.head(entityID);
    return (
      this.#own.get(entityID) === true ||
      (head !== undefined && isOwn(head, publisher)) ||
      latelyOurs?.has(entityID) === true
    );
  }

  #changeOf(
    before: IndexedEntity | undefined,
    after: IndexedEntity,
    { element }: ComparedEntity,
  ): EntityChange {
    const { previous, publisher, texts, described } = this.#options;
    const own = this.#countsAsOurs(after.entityID);
    const known = described?.get(after.entityID);
    if (known) return entityChange(before ? 'changed' : 'added', after, own, known);
    const state = { summary: after, element };
    // The first time, everything is new, and all that every import says would not fit in memory.
    if (!before)
      return entityChange('added', after, own, previous || own ? statementsOfNew(state) : []);
    const differences = differencesBetween(
      { summary: before, element: () => texts?.elementOf(before) },
      state,
    );
    if (isOwn(before, publisher) !== after.own)
      differences.unshift(relabelling(after.own === true));
    return entityChange('changed', after, own, differences);
  }

  #dated(keys: readonly EntityKey[], before: EntitySummary | undefined): EntityKey[] {
    const { now, redate } = this.#options;
    const identity = ({ role, use, fingerprint }: EntityKey): string =>
      `${role} ${use} ${fingerprint}`;
    const known = new Map(before?.keys.map((key) => [identity(key), key.since]));
    return keys.map((key) => {
      const since = known.get(identity(key));
      return { ...key, since: since === undefined ? now : (redate?.(since) ?? since) };
    });
  }
}
