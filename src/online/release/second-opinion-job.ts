import { withBytes } from '../threads/arena.js';
import type { Handler } from '../threads/pool.js';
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
      return withBytes(entities, bytes).map(([{ id }, entity]) => ({
        id,
        unexpected: opinion.unexpectedCanonical(entity),
      }));
    },
  };
}
