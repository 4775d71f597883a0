import { createHash, type Hash } from 'node:crypto';
import { basename } from 'node:path';
import type { Lent } from '../../core/base/files.js';
import { GROUP_END } from '../../core/entities/documents.js';
import { entitiesInFile, TAIL } from '../../core/formats/aggregate-file.js';
import { type PublicKey, signatureChecker } from '../../core/trust/keys.js';
import { Arena } from '../threads/arena.js';
import { BATCH_BYTES, mapBatches } from './batches.js';
import { Confirmations } from './confirmations.js';
import { EntityOpinion, expectedCanonical } from './entity-opinion.js';
import type { EntityBatch, Opinion, OpinionSetup } from './second-opinion-job.js';
import {
  canonicalByXmlCrypto,
  disagreement,
  parseWithXmldom,
  signedDigestOf,
} from './xml-crypto-reading.js';

const ROOT_TAG = /<md:EntitiesDescriptor(?: [^ =]+="[^"]*")*>/;

export interface SignedFile {
  readonly path: string;
  readonly key: PublicKey;
  /** What our own canonical form came to, at the ceremony. */
  readonly digest: string;
}

/**
 * Has xml-crypto verify the very files that are about to be published. It always checks SignedInfo,
 * and the digest is always of the whole file. It canonicalises the entities that `confirmed` lacks.
 */
export async function confirmAggregates(
  files: readonly SignedFile[],
  threads: number | undefined,
  confirmed = new Confirmations(),
): Promise<void> {
  for (const file of files) {
    const opening = readOpening(file);
    const digest = await digestOf(file.path, opening, confirmed, threads);
    if (digest !== opening.signedDigest || digest !== file.digest)
      throw disagreement(opening.name, 'comes to another digest than the one that was signed');
  }
}

/** A file up to the end of its first entity, as xml-crypto reads it. */
interface Opening extends OpinionSetup {
  /** Without the signature. */
  readonly canonical: string;
  readonly signedDigest: string;
}

function readOpening({ path, key }: SignedFile): Opening {
  const name = basename(path);
  const [first] = entitiesInFile(path, { head: () => 0 });
  const text = first && `${first}\n`;
  const root = text && ROOT_TAG.exec(text)?.[0];
  if (!root) throw disagreement(name, 'finds no root in it');
  const group = parseWithXmldom(`${text}${GROUP_END}`, name);
  const signature = group.firstChild as Element;
  const id = group.getAttribute('ID');
  const signedDigest = signedDigestOf(signature, id, signatureChecker(key), name);
  group.removeChild(signature);
  const canonical = canonicalByXmlCrypto(group).slice(0, -GROUP_END.length);
  return { name, root, canonical, signedDigest };
}

/** Hashes the expected canonical form of each entity, while xml-crypto checks that expectation. */
async function digestOf(
  path: string,
  { name, root, canonical }: Opening,
  confirmed: Confirmations,
  threads: number | undefined,
): Promise<string> {
  const opinion = new EntityOpinion(root, name);
  const start = (): Hash => createHash('sha256').update(canonical);
  let hash = start();
  const unconfirmed = function* (): Generator<readonly [string, Buffer]> {
    for (const entity of laterEntitiesOf(path)) {
      hash.update(expectedCanonical(entity)).update('\n');
      const id = opinion.idOf(entity);
      if (!confirmed.has(id)) yield [id, entity];
    }
  };
  const module = new URL('./second-opinion-job.js', import.meta.url);
  const corrections = new Map<string, Uint8Array>();
  for await (const opinions of mapBatches<OpinionSetup, EntityBatch, Opinion[]>(
    { module, setup: { name, root }, threads },
    inBatches(unconfirmed()),
  )) {
    for (const { id, unexpected } of opinions) {
      if (unexpected) corrections.set(id, unexpected);
      else confirmed.add(id);
    }
  }
  if (corrections.size > 0) {
    hash = start();
    for (const entity of laterEntitiesOf(path))
      hash.update(corrections.get(opinion.idOf(entity)) ?? expectedCanonical(entity)).update('\n');
  }
  return hash.update(GROUP_END).digest('hex');
}

/** Each entity after the first. */
function* laterEntitiesOf(path: string): Generator<Lent> {
  const tail = (rest: string): void => {
    if (rest !== TAIL)
      throw disagreement(basename(path), 'finds that it does not end with its root');
  };
  const entities = entitiesInFile(path, { tail });
  entities.next();
  yield* entities;
}

function* inBatches(entities: Iterable<readonly [string, Buffer]>): Generator<EntityBatch, void> {
  const arena = new Arena();
  const batch: { id: string; length: number }[] = [];
  for (const [id, entity] of entities) {
    batch.push({ id, length: arena.add(entity).length });
    if (arena.length >= BATCH_BYTES) yield { entities: batch.splice(0), bytes: arena.take() };
  }
  if (batch.length > 0) yield { entities: batch, bytes: arena.take() };
}
