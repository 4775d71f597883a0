import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { Arena } from '../base/arena.js';
import { piecesOf } from '../base/files.js';
import { mapInOrder } from '../base/pool.js';
import { ENTITY_ENDING, TAIL } from '../formats/unsigned-aggregate.js';
import { GROUP_END } from '../metadata/documents.js';
import { disagreement } from '../signature/disagreement.js';
import type { PublicKey } from '../trust/keys.js';
import type { Opinion, OpinionSetup, Stretch } from './second-opinion-job.js';

export const BATCH_BYTES = 256 * 1024;

export interface SignedFile {
  readonly path: string;
  readonly key: PublicKey;
  /** What our own canonical form came to, at the ceremony. */
  readonly digest: string;
}

/**
 * Has xml-crypto verify the very files that are about to be published. A whole aggregate as a DOM would take
 * gigabytes, so each entity is canonicalised inside a copy of the root's start tag.
 */
export async function confirmAggregates(
  files: readonly SignedFile[],
  threads: number | undefined,
): Promise<void> {
  const states = files.map((file) => ({ file, hash: createHash('sha256'), signed: '' }));
  const job = {
    module: new URL('./second-opinion-job.js', import.meta.url),
    setup: { keys: files.map(({ key }) => key.spki) },
    threads,
  };
  for await (const { file, canonical, signedDigest } of mapInOrder<OpinionSetup, Stretch, Opinion>(
    job,
    stretchesOf(files),
  )) {
    const state = states[file] as (typeof states)[number];
    state.hash.update(canonical);
    state.signed ||= signedDigest ?? '';
  }
  for (const { file, hash, signed } of states) {
    const digest = hash.update(GROUP_END).digest('hex');
    if (digest !== signed || digest !== file.digest)
      throw disagreement(
        basename(file.path),
        'comes to another digest than the one that was signed',
      );
  }
}

function* stretchesOf(files: readonly SignedFile[]): Generator<Stretch> {
  const arena = new Arena();
  const tail = Buffer.from(TAIL);
  for (const [file, { path }] of files.entries()) {
    const name = basename(path);
    let root: string | undefined;
    let lengths: number[] = [];
    for (const piece of piecesOf(path, ENTITY_ENDING)) {
      if (!piece.equals(tail)) lengths.push(arena.add(piece).length);
      if (root !== undefined && arena.length < BATCH_BYTES) continue;
      yield { file, name, root, lengths, bytes: arena.take() };
      root ??= /<md:EntitiesDescriptor(?: [^ =]+="[^"]*")*>/.exec(piece.toString())?.[0] ?? '';
      lengths = [];
    }
    yield { file, name, root, lengths, bytes: arena.take() };
  }
}
