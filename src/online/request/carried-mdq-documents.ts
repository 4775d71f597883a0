import { lengthOf } from '../../core/base/time.js';
import { strippedTexts } from '../../core/edits/strip.js';
import { NEXT_FOLDER } from '../../core/formats/release-layout.js';
import {
  bitmapOf,
  type RequestedDocuments,
  treeFoldersOf,
} from '../../core/formats/requested-documents.js';
import { EarlierDocuments } from '../release/earlier-documents.js';
import { listedFilesOf } from '../release/release-sums.js';
import { type Draft, textsIn } from './draft.js';

/** Marks, in each tree with `renewBefore`, the documents of the previous release that can stay. */
export function withCarriedDocuments(
  documents: RequestedDocuments,
  draft: Draft,
): RequestedDocuments {
  const { previous, edition } = draft;
  if (!previous || !documents.mdqTrees?.some(({ renewBefore }) => renewBefore)) return documents;
  const release = listedFilesOf(previous.release.folder);
  const bitmaps = new Map<string, string | undefined>();
  for (const tree of treeFoldersOf(documents)) {
    const { aggregate, renewBefore, path } = tree;
    if (!renewBefore) continue;
    const earlier = new EarlierDocuments(release, tree, edition);
    const soonest = Date.parse(edition.createdAt) + lengthOf(renewBefore);
    const canStay = (entity: Buffer): boolean => {
      const document = earlier.find(entity);
      return document !== undefined && Date.parse(document.validUntil) >= soonest;
    };
    const entities = strippedTexts(textsIn(aggregate.name, draft), aggregate.strip);
    bitmaps.set(path, bitmapOf(Array.from(entities, canStay)));
  }
  const mdqTrees = documents.mdqTrees.map((tree) => ({
    ...tree,
    carried: bitmaps.get(tree.path),
    carriedNext: bitmaps.get(`${NEXT_FOLDER}/${tree.path}`),
  }));
  return { ...documents, mdqTrees };
}
