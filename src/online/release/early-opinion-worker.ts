import { type MessagePort, workerData } from 'node:worker_threads';
import { withBytes } from '../threads/arena.js';
import { Confirmations } from './confirmations.js';
import { EntityOpinion } from './entity-opinion.js';

export interface EarlyWork {
  /** The cache folder, if it may be used. */
  readonly cache: string | undefined;
  /**
   * Brings each EarlyBatch, and takes back the names of its entities whose canonical form
   * xml-crypto finds to be the expected one.
   */
  readonly port: MessagePort;
}

/** Some whole entities, one after another in `bytes`, each with the roots that it will stand in. */
export interface EarlyBatch {
  readonly entities: readonly { readonly roots: readonly string[]; readonly length: number }[];
  readonly bytes: Uint8Array<ArrayBuffer>;
}

const { cache, port }: EarlyWork = workerData;
const earlier = new Confirmations(cache === undefined ? undefined : { cache });
const opinions = new Map<string, EntityOpinion>();

port.on('message', ({ entities, bytes }: EarlyBatch) => {
  const confirmed = withBytes(entities, bytes).flatMap(([{ roots }, entity]) =>
    roots.flatMap((root) => confirmedIn(root, entity)),
  );
  port.postMessage(confirmed);
});

function confirmedIn(root: string, entity: Buffer): string[] {
  const opinion = opinions.get(root) ?? new EntityOpinion(root, '');
  opinions.set(root, opinion);
  const id = opinion.idOf(entity);
  try {
    return earlier.has(id) || opinion.unexpectedCanonical(entity) ? [] : [id];
  } catch {
    // The rules may yet keep this entity out. If they do not, the release reports it.
    return [];
  }
}
