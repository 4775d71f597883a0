import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { formatTime } from '../../core/base/time.js';
import { entityIdIn } from '../../core/entities/documents.js';
import type { ReleasedTree } from '../../core/formats/release.js';
import { certificateIn } from '../../core/formats/request.js';
import {
  expiryRangeOf,
  signaturesFor,
  type TreeFolder,
  treeFoldersOf,
} from '../../core/formats/requested-documents.js';
import { batchesOf } from '../threads/pool.js';
import { BATCH_BYTES, mapBatches } from './batches.js';
import { type CarryWork, type LinkedDocuments, linkCarried } from './carry.js';
import type { Confirmations } from './confirmations.js';
import { documentPath, EarlierDocuments } from './earlier-documents.js';
import { cannotCarry, type SignedEntity, type TreeSetup, type WrittenDocument } from './mdq-job.js';
import type { ListedFiles } from './release-sums.js';
import type { JoinedAggregate } from './signed-files.js';
import { publishedEntities } from './signed-files.js';
import type { Staging } from './staging.js';
import { damagedResponse, expiredResponse, type VerifiedResponse } from './verified-response.js';

/** Fewer documents than this are linked sooner than a thread is started. */
const FEWEST_WORTH_A_THREAD = 300;

export interface TreeSources {
  readonly verified: VerifiedResponse;
  /** The release that documents are carried over from. */
  readonly earlier: ListedFiles;
  readonly confirmed: Confirmations;
  readonly now: Date;
  readonly threads?: number;
}

interface Written {
  readonly aggregates: readonly JoinedAggregate[];
  readonly linked: LinkedDocuments;
}

/** Makes the trees' folders and links the carried documents: if they are many, while this thread does other work. */
export async function startTrees(sources: TreeSources, staging: Staging): Promise<LinkedDocuments> {
  const { verified, earlier, confirmed, threads = availableParallelism() } = sources;
  const { request } = verified;
  let carried = 0;
  for (const tree of treeFoldersOf(request.manifest)) {
    staging.makeFolder(tree.path);
    carried += tree.aggregate.entities - signaturesFor(tree);
  }
  const work: CarryWork = { request, earlier, known: confirmed.known, folder: staging.folder };
  if (threads < 2 || carried < FEWEST_WORTH_A_THREAD) return linkCarried(work);
  const module = new URL('./carry-worker.js', import.meta.url);
  const [linked] = await once(new Worker(module, { workerData: work, execArgv: [] }), 'message');
  return linked;
}

/** Writes and verifies the rest of every MDQ tree, and returns what release.json says of the trees. */
export async function joinTrees(
  sources: TreeSources & Written,
  staging: Staging,
): Promise<ReleasedTree[]> {
  const { request, response, path } = sources.verified;
  const { manifest } = request;
  const values = response.entities?.values();
  const nextSignature = (): string => {
    const value = values?.next().value;
    if (value === undefined) throw damagedResponse(path);
    return value;
  };
  const trees = treeFoldersOf(manifest);
  const expiries = new Map<string, number>();
  for (const tree of trees) {
    const expiry = await joinTree(tree, nextSignature, sources, staging);
    if (expiry <= sources.now.getTime()) throw expiredResponse(path, expiry, sources.now);
    expiries.set(tree.name, Math.min(expiry, expiries.get(tree.name) ?? expiry));
  }
  return trees
    .filter(({ next }) => !next)
    .map((tree) => {
      const expiry = expiries.get(tree.name) as number;
      return {
        aggregate: tree.aggregate.name,
        key: certificateIn(tree).key.fingerprint,
        path: tree.path,
        validUntil: expiry < Date.parse(manifest.validUntil) ? formatTime(expiry) : undefined,
      };
    });
}

/** Returns when the first of its documents expires. */
async function joinTree(
  { isCarried, ...tree }: TreeFolder,
  nextSignature: () => string,
  { verified, aggregates, linked, earlier, confirmed, threads }: TreeSources & Written,
  staging: Staging,
): Promise<number> {
  const edition = verified.request.manifest;
  const documents = new EarlierDocuments(earlier, tree, edition);
  let expiry = expiryRangeOf(edition, tree).latest;
  const note = ({ sha256, validUntil }: WrittenDocument): void => {
    expiry = Math.min(expiry, Date.parse(validUntil));
    if (tree.renewBefore) confirmed.add(sha256);
  };
  const alreadyLinked = linked.get(tree.path);
  for (const document of alreadyLinked?.values() ?? []) {
    staging.adoptLink(document.path, document.sha256);
    note(document);
  }
  const withEarlierSignature = (entity: Buffer): SignedEntity => {
    const text = entity.toString();
    const file = join(earlier.folder, documentPath(tree.path, entityIdIn(text)));
    const document = documents.find(entity);
    if (!document)
      throw cannotCarry(file, 'is missing, or no longer matches its entity, certificate or hash');
    const { signature, validUntil } = document;
    return { text, signature, carried: { file, validUntil } };
  };
  const toVerify = function* (): Generator<SignedEntity> {
    let position = -1;
    for (const entity of publishedEntities(aggregates, tree.aggregate)) {
      if (!isCarried(++position)) yield { text: entity.toString(), signature: nextSignature() };
      else if (!alreadyLinked?.has(position)) yield withEarlierSignature(entity);
    }
  };
  const module = new URL('./mdq-job.js', import.meta.url);
  for await (const written of mapBatches<TreeSetup, SignedEntity[], WrittenDocument[]>(
    { module, setup: { folder: staging.folder, edition, tree }, threads },
    batchesOf(toVerify(), BATCH_BYTES, ({ text }) => text.length),
  )) {
    for (const document of written) {
      staging.adopt(document.path, document.sha256);
      note(document);
    }
  }
  return expiry;
}
