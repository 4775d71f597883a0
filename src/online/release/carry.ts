import { strippedTexts } from '../../core/edits/strip.js';
import { piecesOfAggregate } from '../../core/formats/aggregate-file.js';
import type { Request } from '../../core/formats/request.js';
import { signaturesFor, treeFoldersOf } from '../../core/formats/requested-documents.js';
import { EarlierDocuments } from './earlier-documents.js';
import type { WrittenDocument } from './mdq-job.js';
import type { ListedFiles } from './release-sums.js';
import { linkPublicFile } from './staging.js';

export interface CarryWork {
  readonly request: Request;
  readonly earlier: ListedFiles;
  /** The hashes of documents that xml-crypto has verified. */
  readonly known: ReadonlySet<string>;
  /** The release that is being written, which has a folder for each tree. */
  readonly folder: string;
}

/** By the path of the tree, and then by the entity's place in its aggregate. */
export type LinkedDocuments = ReadonlyMap<string, ReadonlyMap<number, WrittenDocument>>;

/**
 * Links each carried document that still matches its entity, and that xml-crypto has verified. Any
 * other is left to be verified like a new one, or refused.
 */
export function linkCarried({ request, earlier, known, folder }: CarryWork): LinkedDocuments {
  const trees = new Map<string, Map<number, WrittenDocument>>();
  for (const tree of treeFoldersOf(request.manifest)) {
    const { aggregate, isCarried } = tree;
    if (signaturesFor(tree) === aggregate.entities) continue;
    const documents = new EarlierDocuments(earlier, tree, request.manifest);
    const linked = new Map<number, WrittenDocument>();
    let position = -1;
    for (const entity of strippedTexts(piecesOfAggregate(request, aggregate), aggregate.strip)) {
      const document = isCarried(++position) ? documents.find(entity) : undefined;
      if (!document || !known.has(document.sha256)) continue;
      const { path, sha256, validUntil } = document;
      if (linkPublicFile(`${earlier.folder}/${path}`, `${folder}/${path}`))
        linked.set(position, { path, sha256, validUntil });
    }
    trees.set(tree.path, linked);
  }
  return trees;
}
