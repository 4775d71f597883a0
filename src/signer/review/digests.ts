import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { sha256 } from '../../core/base/hash.js';
import type { Observer } from '../../core/base/observer.js';
import { byCodePoint } from '../../core/base/text.js';
import { stripperOf } from '../../core/edits/strip.js';
import {
  afterStartTag,
  aggregateRoot,
  type Edition,
  entityRoot,
  GROUP_END,
} from '../../core/entities/documents.js';
import type { Request, RequestedAggregate } from '../../core/formats/request.js';
import {
  documentExpiry,
  type TreeFolder,
  treeFoldersOf,
} from '../../core/formats/requested-documents.js';
import { piecesOfAggregate, unaccounted } from '../../core/formats/unsigned-aggregate.js';
import type { Reference } from '../../core/signature/make.js';

/** What there is to sign, computed from the very bytes that were reviewed. */
export interface Digests {
  /** By the aggregate's name. Its copy under next/ differs only in its signature. */
  readonly aggregates: ReadonlyMap<string, Reference>;
  /** By the path of the MDQ tree: the documents that are not carried over, in their aggregate's order. */
  readonly trees: ReadonlyMap<string, readonly Reference[]>;
}

/** Sees everything that is digested. */
export interface Reviewer {
  /** Refuses a piece that is not exactly one entity in the published form. `where` names it for a message. */
  addEntity(piece: Buffer, where: string): { entityID: string; canonical: Buffer };
  addAggregate(name: string, members: readonly string[]): void;
}

/** Reads each aggregate once. The same pass feeds the digests and the comparison with what was last signed. */
export function computeDigests(request: Request, reviewer: Reviewer, observer?: Observer): Digests {
  const trees = treeFoldersOf(request.manifest).map((tree) => ({ ...tree, documents: [] }));
  const aggregates = new Map<string, Reference>();
  for (const aggregate of request.manifest.aggregates) {
    observer?.progress?.(`Reviewing ${aggregate.name}.xml`);
    const own = trees.filter((tree) => tree.aggregate === aggregate);
    aggregates.set(aggregate.name, readAggregate(request, aggregate, own, reviewer));
  }
  return { aggregates, trees: new Map(trees.map(({ path, documents }) => [path, documents])) };
}

export function digestOf({ aggregates }: Digests, { name }: RequestedAggregate): Reference {
  const reference = aggregates.get(name);
  if (!reference) throw new Error(`the aggregate ${name} was not reviewed`);
  return reference;
}

export function documentsIn({ trees }: Digests, { path }: TreeFolder): readonly Reference[] {
  const documents = trees.get(path);
  if (!documents) throw new Error(`the MDQ tree ${path} was not reviewed`);
  return documents;
}

/** Also adds to `documents` in each of the aggregate's trees. */
function readAggregate(
  request: Request,
  aggregate: RequestedAggregate,
  trees: readonly (TreeFolder & { readonly documents: Reference[] })[],
  reviewer: Reviewer,
): Reference {
  const { manifest, folder } = request;
  const { id, canonicalStart, extensions } = aggregateRoot(manifest, aggregate);
  const file = join(folder, `${aggregate.name}.xml`);
  const strip = stripperOf(aggregate.strip);
  const hash = createHash('sha256').update(canonicalStart).update(extensions);
  const members: string[] = [];
  for (const piece of piecesOfAggregate(request, aggregate)) {
    const position = members.length;
    const { entityID, canonical } = reviewer.addEntity(piece, `${file}: entity ${position + 1}`);
    requireInOrder(members.at(-1), entityID, file);
    members.push(entityID);
    const signed = strip(piece) ?? { text: piece, canonical };
    hash.update(signed.canonical).update('\n');
    for (const tree of trees)
      if (!tree.isCarried(position)) tree.documents.push(documentOf(manifest, tree, signed));
  }
  reviewer.addAggregate(aggregate.name, members);
  for (const { name, next } of trees) if (!next) reviewer.addAggregate(name, members);
  return { id, digest: hash.update(GROUP_END).digest('hex') };
}

function requireInOrder(before: string | undefined, entityID: string, file: string): void {
  if (before === undefined || byCodePoint(before, entityID) < 0) return;
  throw unaccounted(
    file,
    before === entityID
      ? `repeats the entityID ${entityID}`
      : `has ${entityID} out of order, or twice`,
  );
}

function documentOf(
  edition: Edition,
  tree: TreeFolder,
  entity: { readonly text: Buffer | string; readonly canonical: Buffer | string },
): Reference {
  const text = entity.text.toString();
  const canonical = entity.canonical === entity.text ? text : entity.canonical.toString();
  const { id, canonicalStart } = entityRoot(text, edition.cacheDuration, (entityID) =>
    documentExpiry(edition, tree, entityID),
  );
  return { id, digest: sha256(canonicalStart + afterStartTag(canonical)) };
}
