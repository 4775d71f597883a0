import { sha1 } from '../base/hash.js';
import { formatTime, lengthOf } from '../base/time.js';
import type { Edition } from '../entities/documents.js';
import type { Profile } from './findings.js';
import type { FormatVersion } from './release-layout.js';
import { DISCOVERY_FILE, mdqTreesOf, NEXT_FOLDER, treeName } from './release-layout.js';
import type { Strip } from './strip-settings.js';

export interface RequestedAggregate {
  readonly name: string;
  readonly groupName?: string;
  readonly profile?: Profile;
  /** Its own, no later than the request's. */
  readonly validUntil?: string;
  readonly strip?: Strip;
  /** DER in base64. */
  readonly certificate: string;
  readonly entities: number;
  readonly sha256: string;
}

/** What of an aggregate bears on trust, apart from its entities. */
export type ProposedAggregate = Pick<RequestedAggregate, 'name' | 'groupName' | 'strip'>;

export interface RequestedTree {
  readonly aggregate: string;
  readonly certificate: string;
  readonly path: string;
  readonly renewBefore?: string;
  /** From `bitmapOf`: the entities whose document is taken from the previous release. */
  readonly carried?: string;
  /** The same, for the copy under next/. */
  readonly carriedNext?: string;
}

/** The part of request.json that says which documents there are. */
export interface RequestedDocuments {
  readonly version: FormatVersion;
  readonly aggregates: readonly RequestedAggregate[];
  /** The first MDQ tree. */
  readonly mdq?: { readonly aggregate: string; readonly certificate: string };
  readonly mdqTrees?: readonly RequestedTree[];
  readonly rollover?: { readonly certificate: string; readonly flagDay: string };
  /** Every aggregate and MDQ tree is signed under this certificate too, for next/. */
  readonly parallel?: { readonly certificate: string };
  /** The SHA-256 of discovery.json. */
  readonly discovery?: string;
  /** The discovery feeds that have another name. */
  readonly discoveryFeeds?: readonly DiscoveryFile[];
}

export interface DiscoveryFile {
  readonly file: string;
  readonly sha256: string;
}

/** A signed aggregate in the release. */
export interface AggregateFile {
  readonly aggregate: RequestedAggregate;
  readonly path: string;
  readonly certificate: string;
  /** It is the copy under next/. */
  readonly next: boolean;
}

/** A folder of signed entities in the release. */
export interface TreeFolder extends AggregateFile {
  /** What the tree is called when its members are compared. */
  readonly name: string;
  readonly renewBefore?: string;
  /** Whether the entity at this place in the aggregate keeps its document from the previous release. */
  isCarried(position: number): boolean;
}

/** In the order of a response's signatures. */
export function aggregateFilesOf({ aggregates, parallel }: RequestedDocuments): AggregateFile[] {
  const own = aggregates.map((aggregate) => ({
    aggregate,
    path: `${aggregate.name}.xml`,
    certificate: aggregate.certificate,
    next: false,
  }));
  return [...own, ...(parallel ? own.map((file) => underNext(file, parallel)) : [])];
}

/** In the order of a response's signatures. */
export function treeFoldersOf(documents: RequestedDocuments): TreeFolder[] {
  const { aggregates, parallel } = documents;
  const folders = (bitmap: 'carried' | 'carriedNext'): TreeFolder[] =>
    mdqTreesOf(documents).map((tree) => {
      const { path, certificate, renewBefore } = tree;
      const aggregate = aggregates.find(({ name }) => name === tree.aggregate);
      if (!aggregate) throw new Error(`there is no aggregate ${tree.aggregate} for ${path}`);
      const name = treeName(tree);
      const isCarried = bitsOf(tree[bitmap]);
      return { name, aggregate, path, certificate, next: false, renewBefore, isCarried };
    });
  const copies = parallel ? folders('carriedNext').map((one) => underNext(one, parallel)) : [];
  return [...folders('carried'), ...copies];
}

function underNext<T extends AggregateFile>(own: T, { certificate }: { certificate: string }): T {
  return { ...own, path: `${NEXT_FOLDER}/${own.path}`, certificate, next: true };
}

export function discoveryFilesOf({
  discovery,
  discoveryFeeds = [],
}: RequestedDocuments): DiscoveryFile[] {
  return [...(discovery ? [{ file: DISCOVERY_FILE, sha256: discovery }] : []), ...discoveryFeeds];
}

/** How many of a tree's documents the token signs. */
export function signaturesFor({ aggregate, isCarried }: TreeFolder): number {
  let count = 0;
  for (let position = 0; position < aggregate.entities; position++)
    if (!isCarried(position)) count++;
  return count;
}

/** A bit for each flag, in base64. Undefined if none is set. */
export function bitmapOf(flags: readonly boolean[]): string | undefined {
  if (!flags.includes(true)) return undefined;
  const bytes = Buffer.alloc(Math.ceil(flags.length / 8));
  flags.forEach((flag, position) => {
    const at = position >> 3;
    if (flag) bytes[at] = bytes.readUInt8(at) | (1 << (position % 8));
  });
  return bytes.toString('base64');
}

function bitsOf(bitmap: string | undefined): (position: number) => boolean {
  const bytes = bitmap ? Buffer.from(bitmap, 'base64') : [];
  return (position) => ((bytes[position >> 3] ?? 0) & (1 << (position % 8))) !== 0;
}

type Renewable = Pick<TreeFolder, 'renewBefore'> & {
  readonly aggregate: Pick<RequestedAggregate, 'validUntil'>;
};

/**
 * When the MDQ documents that are signed now expire. Those that expire together are renewed
 * together, so with `renewBefore` they are spread over the later half of the time that they could be kept.
 */
export function expiryRangeOf(
  edition: Edition,
  { aggregate, renewBefore }: Renewable,
): { readonly earliest: number; readonly latest: number } {
  const latest = Date.parse(aggregate.validUntil ?? edition.validUntil);
  const kept = renewBefore ? latest - Date.parse(edition.createdAt) - lengthOf(renewBefore) : 0;
  return { earliest: latest - Math.max(kept, 0) / 2, latest };
}

/** The validUntil of an entity's MDQ document, if that is signed now. Both machines work it out. */
export function documentExpiry(edition: Edition, tree: Renewable, entityID: string): string {
  const { earliest, latest } = expiryRangeOf(edition, tree);
  const share = Number.parseInt(sha1(entityID).slice(0, 8), 16) / 2 ** 32;
  return formatTime(latest - Math.floor(share * (latest - earliest)));
}
