import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { sha256 } from '../base/hash.js';
import type { Observer } from '../base/observer.js';
import { byCodePoint } from '../base/text.js';
import type { Request, RequestedAggregate } from '../formats/request.js';
import { piecesOfAggregate, unaccounted } from '../formats/unsigned-aggregate.js';
import { MDQ_NAME } from '../history/comparison.js';
import { afterStartTag, aggregateRoot, entityRoot, GROUP_END } from '../metadata/documents.js';
import type { Reference } from '../signature/make.js';

/** What there is to sign, computed from the very bytes that were reviewed. */
export interface Digests {
  /** In the request's order. */
  readonly aggregates: readonly Reference[];
  /** With mdq, the document of each entity in that aggregate. */
  readonly entities: readonly Reference[];
}

/** Sees everything that is digested. */
export interface Reviewer {
  /** Refuses a piece that is not exactly one entity in the published form. `where` names it for a message. */
  addEntity(piece: Buffer, where: string): { entityID: string; canonical: Buffer };
  addAggregate(name: string, members: readonly string[]): void;
}

/** Reads each aggregate once. The same pass feeds the digests and the comparison with what was last signed. */
export function computeDigests(request: Request, reviewer: Reviewer, observer?: Observer): Digests {
  const reader = new DigestReader(request, reviewer);
  const aggregates = request.manifest.aggregates.map((aggregate) => {
    observer?.progress?.(`Reviewing ${aggregate.name}.xml`);
    return reader.readAggregate(aggregate);
  });
  return { aggregates, entities: reader.entities };
}

class DigestReader {
  readonly entities: Reference[] = [];
  readonly #request: Request;
  readonly #reviewer: Reviewer;

  constructor(request: Request, reviewer: Reviewer) {
    this.#request = request;
    this.#reviewer = reviewer;
  }

  readAggregate(aggregate: RequestedAggregate): Reference {
    const { manifest, folder } = this.#request;
    const { id, canonicalStart, extensions } = aggregateRoot(manifest, aggregate);
    const perEntity = manifest.mdq?.aggregate === aggregate.name;
    const file = join(folder, `${aggregate.name}.xml`);
    const hash = createHash('sha256').update(canonicalStart).update(extensions);
    const members: string[] = [];
    for (const piece of piecesOfAggregate(this.#request, aggregate)) {
      const { entityID, canonical } = this.#reviewer.addEntity(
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
    this.#reviewer.addAggregate(aggregate.name, members);
    if (perEntity) this.#reviewer.addAggregate(MDQ_NAME, members);
    return { id, digest: hash.update(GROUP_END).digest('hex') };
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
