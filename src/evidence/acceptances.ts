import { sha256 } from '../base/hash.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { EvidenceMemory } from '../formats/memory.js';
import type { Evidence } from './evidence.js';
import type { Unvouched } from './unvouched.js';

/** Why an entity is not vouched for. */
export interface Objection extends Pick<Unvouched, 'reason' | 'differences'> {
  /** What an acceptance is remembered by. */
  readonly hash: string;
  /**
   * Of the entity and its copy together, which stays the same when an accepted compromise alters
   * what is expected.
   */
  readonly pair?: string;
  /** The evidence that the entity was held against. */
  readonly evidence?: Evidence;
  /** The evidence lacks the entity, or the request does. */
  readonly missing?: 'from evidence' | 'from request';
}

/**
 * The objections that the signer has accepted, one for each entity. An endorsement that is made
 * after an acceptance is the keeper's later word, and one that was made before it is not.
 */
export class Acceptances {
  readonly #accepted: Map<string, readonly string[]>;
  readonly #declared: CompromisedKeys;

  constructor(memory: EvidenceMemory['accepted'], declared: CompromisedKeys) {
    this.#accepted = new Map(memory);
    this.#declared = declared;
  }

  /** Remembers an objection as accepted, and says whether it already was. */
  accept(entityID: string, objection: Objection): boolean {
    const { reason, hash, pair, evidence, missing, differences } = objection;
    const keys = differences.filter(({ subject }) => subject === 'key');
    const date = evidence?.kind === 'endorsement' ? evidence.createdAt : undefined;
    // A key or an entity that the next endorsement still lacks may have been withdrawn since.
    const lapses = missing === 'from evidence' || keys.some(({ change }) => change === 'added');
    const hashes = [`${reason}\n${hash}`, pair ?? []]
      .flat()
      .map((text) => sha256(`${text}\n${(lapses && date) || ''}`));
    const known = this.#accepted.get(entityID)?.some((one) => hashes.includes(one)) ?? false;
    // The return of a declared key has a gate of its own.
    const withdraws =
      missing === 'from request' ||
      keys.some(({ change, value }) => change === 'removed' && !this.#declared.has(value));
    this.#accepted.set(entityID, date && withdraws ? [...hashes, withdrawalAfter(date)] : hashes);
    return known;
  }

  /** Whether the entity, or a key of it, was taken away after this endorsement was made. */
  isWithdrawn(entityID: string, { createdAt = '' }: Evidence): boolean {
    return this.#accepted.get(entityID)?.includes(withdrawalAfter(createdAt)) ?? false;
  }

  forget(entityID: string): void {
    this.#accepted.delete(entityID);
  }

  memory(isKnown: (entityID: string) => boolean): EvidenceMemory['accepted'] {
    return [...this.#accepted].filter(([entityID]) => isKnown(entityID));
  }
}

function withdrawalAfter(endorsedAt: string): string {
  return sha256(`withdrawn after ${endorsedAt}`);
}
