import { isInFuture } from '../base/time.js';
import type { EntitySummary } from '../entities/summary.js';
import type { EntityHead } from '../formats/entity-index.js';
import type { TakenAway } from '../formats/memory.js';
import type { Evidence, VouchingContext } from './evidence.js';

/** Stands for all our entities, for the time when a person chose them by eye. */
const EVERY_ENTITY = '';

/**
 * When a person last decided on each entity of ours without an endorsement, as in an emergency. What
 * they kept out stays out until an endorser speaks later, whether or not it was ever published.
 */
export class KeptOut {
  readonly #context: VouchingContext;
  readonly #decided = new Map<string, Omit<TakenAway, 'entityID'>>();

  constructor(context: VouchingContext) {
    const { previous, previousAt, endorsed, now } = context;
    const {
      takenAway = [],
      accepted = [],
      used = [],
      byEye,
      ofVersion2,
    } = previous?.memory.evidence ?? {};
    this.#context = context;
    if (endorsed && previousAt) {
      if (byEye ?? !used.some(({ kind }) => kind === 'endorsement'))
        this.#decided.set(EVERY_ENTITY, { at: previousAt });
      // Version 2 noted nothing if what was kept out had never been published.
      for (const [entityID] of ofVersion2 ? accepted : [])
        if (previous?.head(entityID)?.own) this.#decided.set(entityID, { at: previousAt });
    }
    // No endorsement could be later than a time that was taken under a wrong clock.
    for (const { entityID, at, restored } of takenAway)
      if (entityID !== EVERY_ENTITY || !this.#decided.has(entityID))
        this.#decided.set(entityID, { at: isInFuture(at, now) ? now.toISOString() : at, restored });
  }

  /** Notes an entity of ours that has to be accepted, as it stands or as left out. */
  accept(entityID: string): void {
    const { documents, now } = this.#context;
    // An endorser's clock may be a little ahead, and what has been said by now is no later word.
    const times = documents
      .flatMap(({ endorsers = [] }) => endorsers)
      .flatMap(({ createdAt }) => (isInFuture(createdAt, now) ? [] : Date.parse(createdAt) || []));
    this.#decided.delete(entityID);
    this.#decided.set(entityID, { at: new Date(Math.max(now.getTime(), ...times)).toISOString() });
  }

  /** Whether an entity gains anything under an endorsement that was made before a person decided on it. */
  isUndone(
    { entityID, digest }: Pick<EntityHead, 'entityID' | 'digest'>,
    summary: () => EntitySummary,
    endorsement: Evidence,
  ): boolean {
    const { previous, declared } = this.#context;
    const binding = [entityID, EVERY_ENTITY]
      .flatMap((one) => this.#decided.get(one) ?? [])
      .filter(({ at }) => !isLater(endorsement, at));
    if (binding.some(({ restored }) => restored)) return true;
    if (binding.length === 0 || previous?.head(entityID)?.digest === digest) return false;
    const before = previous?.get(entityID);
    if (!before) return true;
    const [had, after] = [new Set(partsOf(before)), summary()];
    // The return of a declared key has a gate of its own.
    const keys = after.keys.filter(({ fingerprint }) => !declared.has(fingerprint));
    return partsOf({ ...after, keys }).some((part) => !had.has(part));
  }

  /** A decision is forgotten once every registry has been endorsed after it. */
  memory(): TakenAway[] {
    const { documents, provenance } = this.#context;
    const endorsements = documents.filter(({ kind }) => kind === 'endorsement');
    const registries = provenance.sources.filter(({ kind }) => kind === 'registry').length;
    const complete = endorsements.length >= Math.max(registries, 1);
    return [...this.#decided]
      .filter(([, { at }]) => !complete || !endorsements.every((one) => isLater(one, at)))
      .map(([entityID, decision]) => ({ entityID, ...decision }));
  }
}

function isLater({ createdAt = '' }: Evidence, at: string): boolean {
  return Date.parse(createdAt) > Date.parse(at);
}

function partsOf({ keys, scopes, endpoints }: EntitySummary): string[] {
  return [
    ...keys.map(({ role, use, fingerprint }) => [role, use, fingerprint]),
    ...scopes.map(({ role, value, regexp }) => [role, value, regexp]),
    ...endpoints.map((one) => [
      one.role,
      one.service,
      one.binding,
      one.location,
      one.responseLocation,
    ]),
  ].map((part) => JSON.stringify(part));
}
