import { Refusal } from '../../core/base/errors.js';
import { formatTime, lengthOf } from '../../core/base/time.js';
import { strippedTexts } from '../../core/edits/strip.js';
import type { Edition } from '../../core/entities/documents.js';
import { writeUnsignedAggregate } from '../../core/formats/aggregate-file.js';
import type { Aggregate, Configuration } from '../../core/formats/configuration-types.js';
import type { ReleaseManifest } from '../../core/formats/release.js';
import { FORMAT_VERSION, mdqTreesOf, NEXT_FOLDER } from '../../core/formats/release-layout.js';
import {
  bitmapOf,
  type RequestedAggregate,
  type RequestedDocuments,
  type TreeFolder,
  treeFoldersOf,
} from '../../core/formats/requested-documents.js';
import type { Certificate } from '../../core/trust/certificates.js';
import { EarlierDocuments } from '../release/earlier-documents.js';
import { listedFilesOf } from '../release/release-sums.js';
import type { Accepted } from '../validation/accept.js';
import { writeDiscoveryFeeds } from './discovery-feeds.js';
import { type Draft, entitiesIn, textsIn } from './draft.js';

/** Marks, in each tree with `renewBefore`, the documents of the previous release that can stay. */
export function withCarriedDocuments(
  documents: RequestedDocuments,
  draft: Draft,
): RequestedDocuments {
  const { previous, edition, configuration } = draft;
  if (!previous || !documents.mdqTrees?.some(({ renewBefore }) => renewBefore)) return documents;
  const release = listedFilesOf(previous.release.folder);
  // Each new feed lengthens a validity that is cut to it, which is nobody's wish to renew everything.
  const isCut = edition.validUntil !== expiryAfter(configuration.validity, edition);
  const bitmaps = new Map<string, string | undefined>();
  for (const tree of treeFoldersOf(documents)) {
    const { aggregate, renewBefore, path } = tree;
    if (!renewBefore) continue;
    if (!isCut && hasLongerValidity(tree, edition, previous.release.manifest)) continue;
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

/** Whoever raises the validity, as for a holiday, wants it of every document, so none can stay. */
function hasLongerValidity(tree: TreeFolder, edition: Edition, before: ReleaseManifest): boolean {
  const path = tree.next ? tree.path.slice(`${NEXT_FOLDER}/`.length) : tree.path;
  const earlierTree = mdqTreesOf(before).find((one) => one.path === path);
  const earlierAggregate = before.aggregates.find(({ name }) => name === earlierTree?.aggregate);
  // A validUntil is in whole seconds, and a createdAt is not.
  const validityOf = ({ createdAt, validUntil }: Edition, own = validUntil): number =>
    Date.parse(own) - Date.parse(formatTime(createdAt));
  return (
    validityOf(edition, tree.aggregate.validUntil) >
    validityOf(before, earlierAggregate?.validUntil)
  );
}

/** Writes the unsigned aggregates and the discovery feeds, and says what request.json asks to have signed. */
export function writeDocuments(folder: string, draft: Draft): RequestedDocuments {
  const { configuration, plan } = draft;
  const trees = configuration.mdqTrees.map(({ aggregate, path, renewBefore }) => ({
    aggregate,
    certificate: base64Of(plan.forMdq(path)),
    path,
    renewBefore,
  }));
  const [first] = trees;
  const documents: RequestedDocuments = {
    version: FORMAT_VERSION,
    aggregates: configuration.aggregates.map((one) => writeAggregate(folder, one, draft)),
    mdq: first && { aggregate: first.aggregate, certificate: first.certificate },
    mdqTrees: first && trees,
    rollover: plan.rollover && {
      certificate: base64Of(plan.rollover),
      flagDay: plan.rollover.flagDay,
    },
    parallel: plan.parallel && { certificate: base64Of(plan.parallel) },
    ...writeDiscoveryFeeds(folder, draft),
  };
  return withCarriedDocuments(documents, draft);
}

function writeAggregate(folder: string, aggregate: Aggregate, draft: Draft): RequestedAggregate {
  const { configuration, edition, plan } = draft;
  const { name, groupName, profile = configuration.profile, validity, strip } = aggregate;
  const entities = entitiesIn(name, draft).length;
  if (entities === 0) {
    throw new Refusal(
      'empty-aggregate',
      `The aggregate ${name} would have no entities. Check its selection in ${configuration.file}.`,
    );
  }
  const own = validity && expiryAfter(validity, edition);
  const validUntil = own && formatTime(Math.min(Date.parse(own), Date.parse(edition.validUntil)));
  const described = { name, groupName, profile, validUntil };
  const sha256 = writeUnsignedAggregate(folder, edition, described, textsIn(name, draft));
  return { ...described, strip, certificate: base64Of(plan.forAggregate(name)), entities, sha256 };
}

function expiryAfter(validity: string, { createdAt }: Edition): string {
  return formatTime(Date.parse(createdAt) + lengthOf(validity));
}

function base64Of({ certificate }: { readonly certificate: Certificate }): string {
  return certificate.der.toString('base64');
}

/** An aggregate cannot be empty, and one that a compromise has emptied must not hold up the emergency release. */
export function withoutEmptied(
  configuration: Configuration,
  { published, depleted }: Accepted,
): Configuration {
  const emptied = [...depleted].filter(
    (name) => !published.some(({ aggregates }) => aggregates.includes(name)),
  );
  const aggregates = configuration.aggregates.filter(({ name }) => !emptied.includes(name));
  if (aggregates.length === 0) return configuration;
  const mdqTrees = configuration.mdqTrees.filter(({ aggregate }) => !emptied.includes(aggregate));
  return { ...configuration, aggregates, mdq: mdqTrees[0], mdqTrees };
}
