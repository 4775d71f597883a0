import { sha256 } from '../base/hash.js';
import type { EvidenceMemory } from '../formats/memory.js';
import type { Evidence } from './evidence.js';
import type { Unvouched, WayOut } from './unvouched.js';

/** Why an entity is not vouched for. */
export interface Objection extends Pick<Unvouched, 'reason' | 'differences'>, WayOut {
  /** Stands for what is shown: the difference, or the whole entity. */
  readonly hash: string;
  /** Stands for what the evidence holds of the entity, if an acceptance is to end when that changes. */
  readonly copies?: string;
  /**
   * Of the entity and its copy together, which stays the same when an accepted compromise alters
   * what is expected.
   */
  readonly pair?: string;
  /** The evidence that the entity was held against. */
  readonly evidence?: Evidence;
  /** The evidence lacks the entity. */
  readonly missing?: boolean;
  /** The rule that `build` reports it under, if a waiver can ask for it to be accepted. */
  readonly rule?: string;
}

/** The objections that the signer has accepted, one for each entity. An acceptance covers what was shown, and no more. */
export class Acceptances {
  readonly #accepted: Map<string, readonly string[]>;
  readonly #ofVersion2: boolean;

  constructor(memory: EvidenceMemory | undefined) {
    this.#accepted = new Map(memory?.accepted);
    this.#ofVersion2 = memory?.ofVersion2 ?? false;
  }

  /** Remembers an objection as accepted, and says whether it already was. */
  accept(entityID: string, objection: Objection): boolean {
    const { reason, hash, copies = '', pair, evidence, missing, differences } = objection;
    // A key or an entity that the next endorsement still lacks may have been withdrawn since.
    const lapses =
      evidence?.kind === 'endorsement' &&
      (missing ||
        differences.some(({ subject, change }) => subject === 'key' && change === 'added'));
    const hashOf = (text: string): string => sha256(`${text}\n${lapses ? evidence.createdAt : ''}`);
    const hashes = [`${reason}\n${hash}${copies}`, pair ?? []].flat().map(hashOf);
    const honoured = this.#ofVersion2 ? [...hashes, hashOf(`${reason}\n${hash}`)] : hashes;
    const known = this.#accepted.get(entityID)?.some((one) => honoured.includes(one)) ?? false;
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
