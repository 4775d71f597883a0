import { sha256 } from '../base/hash.js';
import { PackedStore } from '../base/packed-store.js';
import { detached } from '../base/text.js';
import type { DigestedEntity } from '../signature/signed-document.js';

/** What was learnt by parsing one entity of a feed that verified. */
export interface RememberedEntity extends DigestedEntity {
  readonly entityID: string;
  readonly lineEnds: number;
}

type Facts = [
  entityID: string,
  lineEnds: number,
  ids: readonly string[],
  validUntil: string | null,
];

/**
 * Records are made before the signature has passed, so a forged feed must not be able to make them
 * huge.
 */
const MOST_GROWTH = 4;
const SLACK = 4096;

/** The entities of the last feed that verified, by the hash of their bytes and their context. */
export class FeedMemory {
  readonly #store: PackedStore<Facts>;
  /** Whether it began with anything in it. */
  isLoaded = false;

  /** An empty memory, which takes the place of the folder's when it is saved. */
  constructor(folder: string) {
    this.#store = new PackedStore(folder);
  }

  /** The folder's memory, unless it has none that is whole and was written by this very code. */
  static load(folder: string): FeedMemory | undefined {
    const memory = new FeedMemory(folder);
    memory.isLoaded = memory.#store.load();
    return memory.isLoaded ? memory : undefined;
  }

  /** Its canonical form lasts only until the next call. */
  recall(context: string, textHash: string): RememberedEntity | undefined {
    const record = this.#store.get(keyOf(context, textHash));
    if (!record) return undefined;
    const [entityID, lineEnds, ids, validUntil] = record.facts;
    return {
      entityID,
      lineEnds,
      ids,
      validUntil: validUntil ?? undefined,
      canonical: record.bytes,
    };
  }

  remember(context: string, textHash: string, textLength: number, entity: RememberedEntity): void {
    const { entityID, lineEnds, ids, validUntil, canonical } = entity;
    if (canonical.length > MOST_GROWTH * textLength + SLACK) return;
    if (JSON.stringify([entityID, ids, validUntil]).length > SLACK) return;
    const until = validUntil === undefined ? null : detached(validUntil);
    const facts: Facts = [entityID, lineEnds, ids.map(detached), until];
    this.#store.put(keyOf(context, textHash), facts, canonical);
  }

  /**
   * Keeps what was recalled or remembered, and forgets the rest. Call it only once the feed has
   * verified.
   */
  save(): void {
    this.#store.save();
  }

  close(): void {
    this.#store.close();
  }
}

function keyOf(context: string, textHash: string): string {
  return sha256(context + textHash);
}
