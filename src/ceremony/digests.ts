import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { sha256 } from '../base/hash.js';
import type { Observer } from '../base/observer.js';
import { byCodePoint, detached } from '../base/text.js';
import type { EntityIndex } from '../formats/entity-index.js';
import type { Request, RequestedAggregate } from '../formats/request.js';
import { piecesOfAggregate, unaccounted } from '../formats/unsigned-aggregate.js';
import { type Comparison, MDQ_NAME } from '../history/comparison.js';
import { afterStartTag, aggregateRoot, entityRoot, GROUP_END } from '../metadata/documents.js';
import { entityIdOf } from '../metadata/entity.js';
import { summarise } from '../metadata/summary.js';
import type { Reference } from '../signature/make.js';
import { type AccountedEntity, EntityReader, isPlainlyCanonical } from './entity-reader.js';

/** What there is to sign, computed from the very bytes that were reviewed. */
export interface Digests {
  /** In the request's order. */
  readonly aggregates: readonly Reference[];
  /** With mdq, the document of each entity in that aggregate. */
  readonly entities: readonly Reference[];
}

/** Reads each aggregate once. The same pass feeds the digests and the comparison with what was last signed. */
export function computeDigests(
  request: Request,
  comparison: Comparison,
  previous?: EntityIndex,
  observer?: Observer,
): Digests {
  const reader = new DigestReader(request, comparison, previous);
  const aggregates = request.manifest.aggregates.map((aggregate) => {
    observer?.progress?.(`Reviewing ${aggregate.name}.xml`);
    return reader.readAggregate(aggregate);
  });
  return { aggregates, entities: reader.entities };
}

class DigestReader {
  readonly entities: Reference[] = [];
  readonly #request: Request;
  readonly #comparison: Comparison;
  readonly #previous: EntityIndex | undefined;
  readonly #reader = new EntityReader();
  /** The entities met so far in any aggregate: entityID by the SHA-256 of its text, and the other way round. */
  readonly #names = new Map<string, string>();
  readonly #digests = new Map<string, string>();

  constructor(request: Request, comparison: Comparison, previous: EntityIndex | undefined) {
    this.#request = request;
    this.#comparison = comparison;
    this.#previous = previous;
  }

  readAggregate(aggregate: RequestedAggregate): Reference {
    const { manifest, folder } = this.#request;
    const { id, canonicalStart, extensions } = aggregateRoot(manifest, aggregate);
    const perEntity = manifest.mdq?.aggregate === aggregate.name;
    const file = join(folder, `${aggregate.name}.xml`);
    const hash = createHash('sha256').update(canonicalStart).update(extensions);
    const members: string[] = [];
    for (const piece of piecesOfAggregate(this.#request, aggregate)) {
      const { entityID, canonical } = this.#readEntity(
        piece,
        `${file}: entity ${members.length + 1}`,
      );
      const order = byCodePoint(members.at(-1) ?? '', entityID);
      if (order >= 0)
        throw unaccounted(
          file,
          order === 0
            ? `repeats the entityID ${entityID}`
            : `has ${entityID} out of order, or twice`,
        );
      members.push(entityID);
      hash.update(canonical).update('\n');
      if (perEntity) this.entities.push(this.#documentOf(piece, canonical));
    }
    this.#comparison.addAggregate(aggregate.name, members);
    if (perEntity) this.#comparison.addAggregate(MDQ_NAME, members);
    return { id, digest: hash.update(GROUP_END).digest('hex') };
  }

  #readEntity(piece: Buffer, where: string): { entityID: string; canonical: Buffer } {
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

  #documentOf(piece: Buffer, canonical: Buffer): Reference {
    const text = piece.toString();
    const { id, canonicalStart } = entityRoot(this.#request.manifest, text);
    return {
      id,
      digest: sha256(
        canonicalStart + afterStartTag(canonical === piece ? text : canonical.toString()),
      ),
    };
  }
}
