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

  has(entityID: string, objection: Objection): boolean {
    const earlier = this.#ofVersion2 ? hashesOf({ ...objection, copies: undefined }) : [];
    const honoured = [...hashesOf(objection), ...earlier];
    return this.#accepted.get(entityID)?.some((one) => honoured.includes(one)) ?? false;
  }

  /** Remembers an objection as accepted, and says whether it already was. */
  accept(entityID: string, objection: Objection): boolean {
    const known = this.has(entityID, objection);
    this.#accepted.set(entityID, hashesOf(objection));
    return known;
  }

  forget(entityID: string): void {
    this.#accepted.delete(entityID);
  }

  memory(isKnown: (entityID: string) => boolean): EvidenceMemory['accepted'] {
    return [...this.#accepted].filter(([entityID]) => isKnown(entityID));
  }
}

function hashesOf({
  reason,
  hash,
  copies = '',
  pair,
  evidence,
  missing,
  differences,
}: Objection): string[] {
  // A key or an entity that the next endorsement still lacks may have been withdrawn since.
  const lapses =
    evidence?.kind === 'endorsement' &&
    (missing || differences.some(({ subject, change }) => subject === 'key' && change === 'added'));
  return [`${reason}\n${hash}${copies}`, pair ?? []]
    .flat()
    .map((text) => sha256(`${text}\n${lapses ? evidence.createdAt : ''}`));
}
