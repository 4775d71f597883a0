import { sha256 } from '../base/hash.js';
import { detached } from '../base/text.js';
import type { EntityIndex } from '../formats/entity-index.js';
import { unaccounted } from '../formats/unsigned-aggregate.js';
import type { Comparison } from '../history/comparison.js';
import { entityIdOf } from '../metadata/entity.js';
import { summarise } from '../metadata/summary.js';
import type { Reviewer } from './digests.js';
import { type AccountedEntity, EntityReader, isPlainlyCanonical } from './entity-reader.js';

/** Passes each entity of a request to the comparison once, however many aggregates hold it. */
export class EntityReview implements Reviewer {
  readonly #comparison: Comparison;
  readonly #previous: EntityIndex | undefined;
  readonly #reader = new EntityReader();
  /** The entities met so far in any aggregate: entityID by the SHA-256 of its text, and the other way round. */
  readonly #names = new Map<string, string>();
  readonly #digests = new Map<string, string>();

  constructor(comparison: Comparison, previous: EntityIndex | undefined) {
    this.#comparison = comparison;
    this.#previous = previous;
  }

  addEntity(piece: Buffer, where: string): { entityID: string; canonical: Buffer } {
    const digest = sha256(piece);
    let parsed: AccountedEntity | undefined;
    const parse = (): AccountedEntity => (parsed ??= this.#reader.read(piece, where));
    // Bytes that this signer has accounted for, today or last time, need not be parsed again.
    const entityID =
      this.#names.get(digest) ??
      this.#previous?.entityWith(digest) ??
      detached(entityIdOf(parse().element));
    const met = this.#digests.get(entityID);
    if (met === undefined) {
      this.#names.set(digest, entityID);
      this.#digests.set(entityID, digest);
      this.#comparison.addEntity(entityID, digest, () => summarise(parse().element, digest));
    } else if (met !== digest)
      throw unaccounted(where, `repeats the entityID ${entityID} with other content`);
    return {
      entityID,
      canonical: !parsed && isPlainlyCanonical(piece) ? piece : parse().canonical,
    };
  }

  addAggregate(name: string, members: readonly string[]): void {
    this.#comparison.addAggregate(name, members);
  }
}
