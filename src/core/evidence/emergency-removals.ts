import { sha256 } from '../base/hash.js';
import type { EntitySummary } from '../entities/summary.js';
import type { TakenAway } from '../formats/memory.js';
import type { Evidence, VouchingContext } from './evidence.js';

/**
 * What the signer has let be taken from our entities without an endorsement, as in an emergency.
 * An endorsement that was made before that cannot bring it back.
 */
export class EmergencyRemovals {
  readonly #context: VouchingContext;
  readonly #taken: Map<string, TakenAway>;

  constructor(context: VouchingContext) {
    const remembered = context.previous?.memory.evidence?.takenAway ?? [];
    this.#context = context;
    this.#taken = new Map(remembered.map((one) => [one.entityID, one]));
  }

  /** Notes an entity of ours that has to be accepted. Without `after`, the request lacks it. */
  accept(entityID: string, after: EntitySummary | undefined): void {
    const { previous, declared, now } = this.#context;
    const before = previous?.get(entityID);
    const kept = new Set(after && partsOf(after));
    // The return of a declared key has a gate of its own.
    const lost = before
      ? partsOf({ ...before, keys: before.keys.filter((key) => !declared.has(key.fingerprint)) })
      : [];
    const parts = [...new Set([...(this.#taken.get(entityID)?.parts ?? []), ...lost])].filter(
      (part) => !kept.has(part),
    );
    this.#taken.delete(entityID);
    if (!after) this.#taken.set(entityID, { entityID, at: now.toISOString() });
    else if (parts.length > 0)
      this.#taken.set(entityID, { entityID, at: now.toISOString(), parts });
  }

  isUndone(entityID: string, summary: () => EntitySummary, endorsement: Evidence): boolean {
    const taken = this.#taken.get(entityID);
    if (!taken || isLater(endorsement, taken)) return false;
    const parts = new Set(taken.parts);
    return !taken.parts || partsOf(summary()).some((part) => parts.has(part));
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

function isLater({ createdAt = '' }: Evidence, { at }: TakenAway): boolean {
  return Date.parse(createdAt) > Date.parse(at);
}

function partsOf({ keys, scopes, endpoints }: EntitySummary): string[] {
  return [
    ...keys.map(({ role, use, fingerprint }) => [role, use, fingerprint]),
    ...scopes.map(({ role, value, regexp }) => [role, value, regexp]),
    ...endpoints.map((one) => [one.role, one.service, one.location, one.responseLocation]),
  ].map((part) => sha256(JSON.stringify(part)).slice(0, 32));
}
