import { join } from 'node:path';
import { batchesOf } from '../base/pool.js';
import { formatTime } from '../base/time.js';
import {
  documentPath,
  type EarlierDocument,
  EarlierDocuments,
} from '../formats/earlier-documents.js';
import type { ReleasedTree } from '../formats/release.js';
import type { ListedFiles } from '../formats/release-sums.js';
import { certificateIn } from '../formats/request.js';
import { expiryRangeOf, type TreeFolder, treeFoldersOf } from '../formats/requested-documents.js';
import { entityIdIn } from '../metadata/documents.js';
import { BATCH_BYTES, mapBatches } from './batches.js';
import type { Confirmations } from './confirmations.js';
import { cannotCarry, type SignedEntity, type TreeSetup, type WrittenDocument } from './mdq-job.js';
import { type JoinedAggregate, joinedOf } from './signed-files.js';
import type { Staging } from './staging.js';
import { damagedResponse, expiredResponse, type VerifiedResponse } from './verified-response.js';

export interface TreeSources {
  readonly verified: VerifiedResponse;
  readonly aggregates: readonly JoinedAggregate[];
  /** The release that documents are carried over from. */
  readonly earlier: ListedFiles;
  readonly confirmed: Confirmations;
  readonly now: Date;
  readonly threads?: number;
}

/** Writes and verifies every MDQ tree, and returns what release.json says of them. */
export async function joinTrees(sources: TreeSources, staging: Staging): Promise<ReleasedTree[]> {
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
  { verified, aggregates, earlier, confirmed, threads }: TreeSources,
  staging: Staging,
): Promise<number> {
  const edition = verified.request.manifest;
  const { latest } = expiryRangeOf(edition, tree);
  const documents = new EarlierDocuments(earlier, tree, edition.cacheDuration);
  let expiry = latest;
  const note = ({ sha256, validUntil }: WrittenDocument): void => {
    expiry = Math.min(expiry, Date.parse(validUntil));
    if (tree.renewBefore) confirmed.add(sha256);
  };
  const requireCarried = (entity: Buffer): EarlierDocument => {
    const document = documents.find(entity);
    if (document && Date.parse(document.validUntil) <= latest) return document;
    const file = join(earlier.folder, documentPath(tree.path, entityIdIn(entity.toString())));
    throw cannotCarry(file, 'is missing, or no longer matches its entity, certificate or hash');
  };
  // A carried document that xml-crypto is not known to have verified is verified like a new one.
  const toVerify = function* (): Generator<SignedEntity> {
    let position = 0;
    for (const entity of joinedOf(aggregates, tree.aggregate).entities()) {
      const document = isCarried(position++) ? requireCarried(entity) : undefined;
      if (!document) yield { text: entity.toString(), signature: nextSignature() };
      else if (confirmed.has(document.sha256)) {
        staging.carry(document.path, document.sha256);
        note(document);
      } else {
        const { path, signature, validUntil } = document;
        const carried = { file: join(earlier.folder, path), validUntil };
        yield { text: entity.toString(), signature, carried };
      }
    }
  };
  staging.makeFolder(tree.path);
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
