import { sha256 } from '../base/hash.js';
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
  /** The evidence lacks the entity. */
  readonly missing?: boolean;
}

/** The objections that the signer has accepted, one for each entity. */
export class Acceptances {
  readonly #accepted: Map<string, readonly string[]>;

  constructor(memory: EvidenceMemory['accepted']) {
    this.#accepted = new Map(memory);
  }

  /** Remembers an objection as accepted, and says whether it already was. */
  accept(entityID: string, objection: Objection): boolean {
    const { reason, hash, pair, evidence, missing, differences } = objection;
    // A key or an entity that the next endorsement still lacks may have been withdrawn since.
    const lapses =
      evidence?.kind === 'endorsement' &&
      (missing ||
        differences.some(({ subject, change }) => subject === 'key' && change === 'added'));
    const hashes = [`${reason}\n${hash}`, pair ?? []]
      .flat()
      .map((text) => sha256(`${text}\n${lapses ? evidence.createdAt : ''}`));
    const known = this.#accepted.get(entityID)?.some((one) => hashes.includes(one)) ?? false;
    this.#accepted.set(entityID, hashes);
    return known;
  }

  forget(entityID: string): void {
    this.#accepted.delete(entityID);
  }

  memory(isKnown: (entityID: string) => boolean): EvidenceMemory['accepted'] {
    return [...this.#accepted].filter(([entityID]) => isKnown(entityID));
  }
}
