import { detached } from '../base/text.js';
import { formatTime } from '../base/time.js';
import type { Transition } from '../comparison/comparison.js';
import type { AggregateChange } from '../comparison/membership.js';
import type { Edition } from '../entities/documents.js';
import { field } from '../entities/places.js';
import type { EntitySet } from '../entity-set.js';
import type { Verdicts } from '../evidence/vouching.js';
import { type IndexedEntity, isOwn } from '../formats/entity-index.js';
import type { FormerEntity, Memory } from '../formats/memory.js';
import {
  type AbruptChange,
  abruptKeyChange,
  assertionKeys,
  type KeyChangeContext,
} from './abrupt-key-change.js';
import type { TrippedGate } from './gate.js';
import { massRemovals } from './mass-removal.js';
import { type Claims, formerlyOursAt, Takeovers } from './takeover.js';

export interface GateContext extends KeyChangeContext {
  readonly previous: EntitySet | undefined;
  readonly edition: Edition;
  readonly maxRemoved: string;
}

export interface GateResults {
  readonly gates: readonly TrippedGate[];
  /** In imports, where an abrupt change is only reported. */
  readonly abrupt: readonly AbruptChange[];
  readonly takeovers: Takeovers;
  /** What each import that trips the gate takeover claims. */
  readonly claims: ReadonlyMap<string, string>;
  readonly memory: Memory;
}

type EvidenceFacts = Pick<Verdicts, 'objections' | 'vouchedBy' | 'endorsedClaims'>;

const NO_EVIDENCE: EvidenceFacts = {
  objections: new Map(),
  vouchedBy: new Map(),
  endorsedClaims: [],
};

/** The gates that rest on history. */
export class Gates {
  /** As it was before this comparison. */
  readonly latelyOurs: ReadonlyMap<string, FormerEntity>;
  readonly #context: GateContext;
  readonly #formerlyOurs: Map<string, FormerEntity>;
  /** Until when a consumer may hold what this comparison takes away. A shorter validity does not shorten that. */
  readonly #until: string;
  readonly #abrupt = { ours: [] as AbruptChange[], imports: [] as AbruptChange[] };
  readonly #claims = { ours: [] as Claims[], imports: [] as Claims[] };
  readonly #gone = new Set<string>();
  /** Removed entities that held a key that is declared compromised. */
  readonly #withheld = new Set<string>();

  constructor(context: GateContext) {
    const { previous, edition, now } = context;
    const validity = Date.parse(edition.validUntil) - Date.parse(edition.createdAt);
    this.#context = context;
    this.latelyOurs = formerlyOursAt(previous, now);
    this.#formerlyOurs = new Map(this.latelyOurs);
    this.#until = formatTime(
      Math.max(
        now.getTime() + validity,
        Date.parse(previous?.memory.validUntil ?? edition.validUntil),
      ),
    );
  }

  see([before, after]: Transition): void {
    const wasOurs = before !== undefined && isOwn(before, this.#context.edition.publisher);
    const former = this.latelyOurs.get((after ?? before)?.entityID ?? '');
    if (before && (wasOurs || former)) this.#noteDeparture(before, after, wasOurs);
    if (!after) return;
    const entityID = detached(after.entityID);
    this.#claims[after.own ? 'ours' : 'imports'].push({
      entityID,
      scopes: after.scopes.map(({ value }) => detached(value)),
    });
    const returning = (former?.keys ?? []).filter(
      ({ role }) => !before?.roles.some((held) => held === role),
    );
    const change = abruptKeyChange([...(before?.keys ?? []), ...returning], after, this.#context);
    if (change)
      this.#abrupt[after.own || wasOurs || former ? 'ours' : 'imports'].push(
        structuredClone(change),
      );
  }

  /**
   * What a declared compromise does to an entity that is unvouched trips no second gate, so that an
   * emergency needs one --accept.
   */
  finish(
    aggregates: readonly AggregateChange[],
    { objections: unvouched, vouchedBy, endorsedClaims }: EvidenceFacts = NO_EVIDENCE,
  ): GateResults {
    const { previous, edition, now, maxRemoved } = this.#context;
    const isCounted = (entityID: string): boolean =>
      !(unvouched.has(entityID) && this.#withheld.has(entityID));
    const { gates: removals, losses } = massRemovals(
      aggregates.map((aggregate) => ({
        ...aggregate,
        removed: aggregate.removed.filter(isCounted),
      })),
      {
        maxRemoved,
        until: this.#until,
        losses: (previous?.memory.losses ?? []).filter(
          ({ until }) => Date.parse(until) > now.getTime(),
        ),
        isEndorsed: (entityID) => vouchedBy.has(entityID) && this.#gone.has(entityID),
        oursIn: (name) =>
          (previous?.members.get(name) ?? []).filter((entityID) => this.#wasOurs(entityID)),
      },
    );
    const takeovers = new Takeovers(previous, edition.publisher, now, [
      ...endorsedClaims,
      ...this.#claims.ours,
    ]);
    const claims = new Map(
      this.#claims.imports.flatMap((entity) => {
        const claim = takeovers.claimOf(entity);
        return claim ? [[entity.entityID, claim] as const] : [];
      }),
    );
    const gates: TrippedGate[] = [
      ...removals,
      ...this.#abrupt.ours.map(
        ({ entityID, explained, message }): TrippedGate => ({
          gate: explained && unvouched.has(entityID) ? 'unvouched' : 'abrupt-key-change',
          message,
        }),
      ),
      ...[...claims].map(
        ([entityID, claim]): TrippedGate => ({
          gate: 'takeover',
          message: `the import ${field(entityID)} ${claim}`,
        }),
      ),
    ];
    const memory = {
      validUntil: this.#until,
      formerlyOurs: [...this.#formerlyOurs.values()],
      losses,
    };
    return { gates, abrupt: this.#abrupt.imports, takeovers, claims, memory };
  }

  #wasOurs(entityID: string): boolean {
    const head = this.#context.previous?.head(entityID);
    return head !== undefined && isOwn(head, this.#context.edition.publisher);
  }

  #noteDeparture(before: IndexedEntity, after: IndexedEntity | undefined, wasOurs: boolean): void {
    const { entityID } = before;
    const former = this.#formerlyOurs.get(entityID);
    const keys = assertionKeys(before.keys);
    const losesRole = keys.some(({ role }) => !after?.roles.some((held) => held === role));
    if (!after) this.#gone.add(entityID);
    if (!after && before.keys.some(({ fingerprint }) => this.#context.declared.has(fingerprint)))
      this.#withheld.add(entityID);
    if (after && !losesRole && (after.own || !wasOurs)) return;
    const ofOtherRoles = (former?.keys ?? []).filter(
      (key) => !keys.some(({ role }) => role === key.role),
    );
    this.#formerlyOurs.set(entityID, {
      entityID,
      until: wasOurs || !former ? this.#until : former.until,
      keys: [...ofOtherRoles, ...keys],
      scopes: [
        ...new Set([
          ...(former?.scopes ?? []),
          ...(wasOurs ? before.scopes.map(({ value }) => value) : []),
        ]),
      ],
    });
  }
}
