import { byCodePoint, detached } from '../base/text.js';
import {
  type EntityIndex,
  type IndexWriter,
  indexLine,
  sinceTimesIn,
} from '../formats/entity-index.js';
import { changeOf, changesTrust, type EntityChange } from '../metadata/changes.js';
import { issuesAssertions } from '../metadata/entity.js';
import type { EntityKey, EntitySummary } from '../metadata/summary.js';

export interface AggregateChange {
  readonly name: string;
  /** Undefined for an aggregate that is new. */
  readonly before: number | undefined;
  /** Undefined for an aggregate that has gone. */
  readonly after: number | undefined;
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

export interface Differences {
  /** Changes that move trust come first, and among them our own entities. */
  readonly changes: readonly EntityChange[];
  readonly aggregates: readonly AggregateChange[];
}

export interface ComparisonOptions {
  readonly previous: EntityIndex | undefined;
  readonly publisher?: string;
  /** The time from which a key that is new counts as published. */
  readonly now: string;
  /** Corrections to the previous index: a key that it dates from one time was only published at the other. */
  readonly redated?: ReadonlyMap<string, string>;
  /** Receives the new index. */
  readonly writer?: IndexWriter;
  /** Sees both sides of each entity that was there before and has changed or gone. */
  readonly onChange?: (before: EntitySummary, after: EntitySummary | undefined) => void;
  /** Sees every entity, changed or not. */
  readonly onEntity?: (entity: EntitySummary) => void;
}

/** The per-entity documents are compared like an aggregate, under a name that no aggregate can have. */
export const MDQ_NAME = '(mdq)';

/** Compares a set of entities, given one at a time, with the index of an earlier set. */
export class Comparison {
  readonly #options: ComparisonOptions;
  readonly #seen = new Set<string>();
  readonly #changes: EntityChange[] = [];
  readonly #aggregates = new Map<string, readonly string[]>();

  constructor(options: ComparisonOptions) {
    this.#options = options;
  }

  /** `summarise` is called only for an entity that is new or has changed. */
  addEntity(entityID: string, digest: string, summarise: () => EntitySummary): void {
    const { previous, writer, redated, onChange, onEntity } = this.#options;
    this.#seen.add(entityID);
    const unchanged = previous?.digestOf(entityID) === digest;
    const line = unchanged && !onEntity ? previous.line(entityID) : undefined;
    if (line && !(redated?.size && sinceTimesIn(line).some((time) => redated.has(time)))) {
      writer?.write(line);
      return;
    }
    const before = previous?.get(entityID);
    const after = this.#dated(unchanged && before ? before : summarise(), before);
    writer?.write(indexLine(after));
    onEntity?.(after);
    if (unchanged) return;
    this.#note(before, after);
    if (before) onChange?.(before, after);
  }

  addAggregate(name: string, members: readonly string[]): void {
    this.#aggregates.set(name, members);
  }

  finish(): Differences {
    const { previous, writer, onChange } = this.#options;
    for (const entityID of previous?.entityIDs() ?? []) {
      const before = this.#seen.has(entityID) ? undefined : previous?.get(entityID);
      if (!before) continue;
      this.#note(before, undefined);
      onChange?.(before, undefined);
    }
    for (const [name, members] of this.#aggregates) writer?.addAggregate(name, members);
    const names = new Set([...this.#aggregates.keys(), ...(previous?.aggregates.keys() ?? [])]);
    if (names.delete(MDQ_NAME)) names.add(MDQ_NAME);
    const ranked = this.#changes.map((change) => ({ change, rank: rankOf(change) }));
    ranked.sort((a, b) => a.rank - b.rank || byCodePoint(a.change.entityID, b.change.entityID));
    return {
      changes: ranked.map(({ change }) => change),
      aggregates: [...names].map((name) =>
        membershipChange(name, previous?.aggregates.get(name), this.#aggregates.get(name)),
      ),
    };
  }

  #note(before: EntitySummary | undefined, after: EntitySummary | undefined): void {
    const { previous, publisher } = this.#options;
    if (after && !previous && after.registrar !== publisher) {
      // The first time, everything is new, and all that every import says would not fit in memory.
      const { entityID, name, registrar, roles } = after;
      const names = {
        entityID: detached(entityID),
        name: name && detached(name),
        registrar: registrar && detached(registrar),
      };
      this.#changes.push({ ...names, change: 'added', roles, own: false, differences: [] });
    } else this.#changes.push(structuredClone(changeOf(before, after, publisher)));
  }

  #dated(entity: EntitySummary, before: EntitySummary | undefined): EntitySummary {
    const { now, redated } = this.#options;
    const identity = ({ role, use, fingerprint }: EntityKey): string =>
      `${role} ${use} ${fingerprint}`;
    const known = new Map(before?.keys.map((key) => [identity(key), key.since]));
    const keys = entity.keys.map((key) => {
      const since = known.get(identity(key));
      return { ...key, since: since === undefined ? now : (redated?.get(since) ?? since) };
    });
    return { ...entity, keys };
  }
}

/** Within each kind, a new key or scope that can speak for users comes first, and what only takes power away last. */
function rankOf(change: EntityChange): number {
  if (!changesTrust(change)) return change.own ? 8 : 9;
  const grants = change.differences.some(
    ({ subject, change: how }) => how === 'added' && /^(?:key|scope)/.test(subject),
  );
  const speaksForUsers = grants && change.roles.some(issuesAssertions);
  const kind = speaksForUsers
    ? 0
    : change.change === 'changed'
      ? 1
      : change.change === 'added'
        ? 2
        : 3;
  return (change.own ? 0 : 4) + kind;
}

function membershipChange(
  name: string,
  before: readonly string[] | undefined,
  after: readonly string[] | undefined,
): AggregateChange {
  const [had, has] = [new Set(before), new Set(after)];
  return {
    name,
    before: before?.length,
    after: after?.length,
    added: (after ?? []).filter((entityID) => !had.has(entityID)),
    removed: (before ?? []).filter((entityID) => !has.has(entityID)),
  };
}
