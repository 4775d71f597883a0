import type { Handler } from '../base/pool.js';
import { EntityOpinion } from './entity-opinion.js';

export interface OpinionSetup {
  /** The start tag of the aggregate's root. */
  readonly root: string;
  readonly name: string;
}

/** Some whole entities, one after another in `bytes`. */
export interface EntityBatch {
  readonly entities: readonly { readonly id: string; readonly length: number }[];
  readonly bytes: Uint8Array;
}

export interface Opinion {
  readonly id: string;
  /** The canonical form, if it is not the expected one. */
  readonly unexpected: Uint8Array | undefined;
}

export function createHandler({ root, name }: OpinionSetup): Handler<EntityBatch, Opinion[]> {
  const opinion = new EntityOpinion(root, name);
  return {
    handle({ entities, bytes }) {
      let offset = bytes.byteOffset;
      return entities.map(({ id, length }) => {
        const entity = Buffer.from(bytes.buffer, offset, length);
        offset += length;
        return { id, unexpected: opinion.unexpectedCanonical(entity) };
      });
    },
  };
}
