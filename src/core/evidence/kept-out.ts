import { sha256 } from '../base/hash.js';
import { isInFuture } from '../base/time.js';
import type { EntitySummary } from '../entities/summary.js';
import { summarise } from '../entities/summary.js';
import type { EntityHead } from '../formats/entity-index.js';
import type { TakenAway } from '../formats/memory.js';
import type { Evidence, VouchingContext } from './evidence.js';

/**
 * What a person has kept out of our entities without an endorsement, as in an emergency. It stays
 * out until an endorser speaks later, whether or not it was ever published.
 */
export class KeptOut {
  readonly #context: VouchingContext;
  readonly #taken = new Map<string, TakenAway>();

  constructor(context: VouchingContext) {
    const { previous, now } = context;
    this.#context = context;
    // No endorsement could be later than a time that was taken under a wrong clock.
    for (const one of previous?.memory.evidence?.takenAway ?? [])
      this.#taken.set(
        one.entityID,
        isInFuture(one.at, now) ? { ...one, at: now.toISOString() } : one,
      );
  }

  /** Notes an entity of ours that has to be accepted. Without `after`, the request lacks it. */
  accept(entityID: string, after: EntitySummary | undefined): void {
    const { previous, documents, now } = this.#context;
    // An endorser's clock may be a little ahead, and what has been said by now is no later word.
    const dates = documents.flatMap(({ kind, endorsers = [] }) =>
      kind === 'endorsement' ? endorsers : [],
    );
    const times = dates.flatMap(({ createdAt }) =>
      isInFuture(createdAt, now) ? [] : Date.parse(createdAt),
    );
    const at = new Date(Math.max(now.getTime(), ...times)).toISOString();
    const earlier = this.#taken.get(entityID)?.parts ?? [];
    this.#taken.delete(entityID);
    if (!after) {
      this.#taken.set(entityID, { entityID, at });
      return;
    }
    const kept = new Set(partsOf(after));
    const offered = [
      previous?.get(entityID) ?? [],
      endorsedCopiesOf(entityID, this.#context),
    ].flat();
    const parts = [
      ...new Set([...earlier, ...offered.flatMap((one) => this.#undeclaredPartsOf(one))]),
    ].filter((part) => !kept.has(part));
    if (parts.length > 0) this.#taken.set(entityID, { entityID, at, parts });
  }

  /** Whether an entity, as its endorsement has it, brings back what was kept out after that was made. */
  isUndone(
    { entityID, digest }: Pick<EntityHead, 'entityID' | 'digest'>,
    summary: () => EntitySummary,
    endorsement: Evidence,
  ): boolean {
    const { previous, previousAt } = this.#context;
    // Until the first endorsement was used, a person chose all that was published.
    const wasByEye = !previous?.memory.evidence?.used?.some(({ kind }) => kind === 'endorsement');
    if (wasByEye && previousAt && !isLater(endorsement, { at: previousAt })) {
      const before = previous?.get(entityID);
      const had = new Set(before && partsOf(before));
      return before?.digest !== digest && partsOf(summary()).some((part) => !had.has(part));
    }
    const taken = this.#taken.get(entityID);
    if (!taken || isLater(endorsement, taken)) return false;
    const parts = new Set(taken.parts);
    return !taken.parts || partsOf(summary()).some((part) => parts.has(part));
  }

  /** The return of a declared key has a gate of its own. */
  #undeclaredPartsOf(entity: EntitySummary): string[] {
    const keys = entity.keys.filter((key) => !this.#context.declared.has(key.fingerprint));
    return partsOf({ ...entity, keys });
  }

  /** A removal is forgotten once every registry has been endorsed after it. */
  memory(): TakenAway[] {
    const { documents, provenance } = this.#context;
    const endorsements = documents.filter(({ kind }) => kind === 'endorsement');
    const registries = provenance.sources.filter(({ kind }) => kind === 'registry').length;
    const complete = endorsements.length >= Math.max(registries, 1);
    return [...this.#taken.values()].filter(
      (taken) => !complete || !endorsements.every((one) => isLater(one, taken)),
    );
  }
}

/** An entity of ours as each endorsement has it. */
export function endorsedCopiesOf(
  entityID: string,
  { documents, expected }: VouchingContext,
): EntitySummary[] {
  return documents.flatMap(({ kind, name, copies }) =>
    (kind === 'endorsement' ? (copies.get(entityID) ?? []) : []).map((copy) =>
      summarise(expected.repaired(name, copy).element, ''),
    ),
  );
}

function isLater({ createdAt = '' }: Evidence, { at }: Pick<TakenAway, 'at'>): boolean {
  return Date.parse(createdAt) > Date.parse(at);
}

function partsOf({ keys, scopes, endpoints }: EntitySummary): string[] {
  return [
    ...keys.map(({ role, use, fingerprint }) => [role, use, fingerprint]),
    ...scopes.map(({ role, value, regexp }) => [role, value, regexp]),
    ...endpoints.map((one) => [one.role, one.service, one.location, one.responseLocation]),
  ].map((part) => sha256(JSON.stringify(part)).slice(0, 32));
}
