import { chunksOf } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import {
  RELEASE_FILE,
  type ReleasedTree,
  type ReleaseManifest,
} from '../../core/formats/release.js';
import { FORMAT_VERSION } from '../../core/formats/release-layout.js';
import {
  INDEX_FILE,
  openRequestFile,
  PAGE_FILE,
  type Request,
  requestChanged,
} from '../../core/formats/request.js';
import { discoveryFilesOf } from '../../core/formats/requested-documents.js';
import { toJson } from '../../core/formats/schema.js';
import { pageModelOf } from '../pages/model.js';
import { releasePage } from '../pages/release-page.js';
import { withoutStripped } from '../pages/stripped.js';
import { announcedRewrap, type SigningPlan } from '../signing-plan/signing-plan.js';
import type { Confirmations } from './confirmations.js';
import { joinTrees, startTrees } from './mdq-trees.js';
import type { ListedFiles } from './release-sums.js';
import { confirmAggregates } from './second-opinion.js';
import { type JoinedAggregate, joinAggregates } from './signed-files.js';
import type { Staging } from './staging.js';
import { indexAsReleased, type Lineage, lineageOf, type Succession } from './succession.js';
import { writeTrustFolder } from './trust-folder.js';
import type { VerifiedResponse } from './verified-response.js';

export interface Assembly {
  readonly id: string;
  readonly verified: VerifiedResponse;
  readonly succession: Succession;
  readonly configuration: Configuration;
  readonly plan: SigningPlan;
  /** The release that MDQ documents are carried over from. */
  readonly earlier: ListedFiles;
  readonly confirmed: Confirmations;
  readonly now: Date;
  readonly threads?: number;
  readonly observer?: Observer;
}

/** Writes every file of a release, and verifies those that are signed. */
export async function assemble(assembly: Assembly, staging: Staging): Promise<void> {
  const { id, verified, succession, configuration, plan, now } = assembly;
  const { request } = verified;
  const rewrap = announcedRewrap(configuration);
  const linking = startTrees(assembly, staging);
  const writing = writeAggregates(assembly, staging);
  await allEnded([writing, linking]);
  const { index, aggregates, discovery } = await writing;
  const trees = await joinTrees({ ...assembly, aggregates, linked: await linking }, staging);
  writeTrustFolder(request, plan, configuration.url, staging, rewrap);
  const lineage = lineageOf(succession, id, request.manifest, now);
  const manifest = manifestOf(assembly, aggregates, trees, index, lineage);
  const model = pageModelOf(request, plan, succession, lineage, now, rewrap);
  const strips = manifest.aggregates.map(({ strip = {} }) => strip);
  const page = releasePage({
    ...withoutStripped(model, strips),
    id,
    releasedAt: manifest.releasedAt,
    gzip: configuration.gzip,
    discovery: discovery.length > 0,
    mdq: trees.length > 0,
    offers: { ...manifest, discovery },
  });
  staging.write(PAGE_FILE, page);
  staging.write(RELEASE_FILE, [toJson(manifest)]);
}

/** Writes the aggregates, with their index, discovery feeds and compressed copies, and verifies them. */
async function writeAggregates(assembly: Assembly, staging: Staging) {
  const { verified, succession, configuration, confirmed, now, threads, observer } = assembly;
  observer?.progress?.('Joining request and response');
  const aggregates = joinAggregates(verified, staging);
  const discovery = copyDiscoveryFeeds(verified.request, staging);
  const lines = indexAsReleased(succession, verified.request.manifest, now);
  const index = staging.write(INDEX_FILE, lines);
  observer?.progress?.('Verifying with xml-crypto');
  const files = [...aggregates.map(({ file }) => file.path), ...discovery];
  await allEnded([
    ...(configuration.gzip ? files.map((name) => staging.writeGzipTwin(name)) : []),
    confirmAggregates(aggregates, threads, confirmed),
  ]);
  return { index, aggregates, discovery };
}

/** Returns their names. */
function copyDiscoveryFeeds(request: Request, staging: Staging): string[] {
  return discoveryFilesOf(request.manifest).map(({ file, sha256 }) => {
    if (staging.write(file, chunksOf(openRequestFile(request, file))) === sha256) return file;
    throw requestChanged(request, file);
  });
}

function manifestOf(
  { id, verified: { request, response, record }, now }: Assembly,
  aggregates: readonly JoinedAggregate[],
  trees: readonly ReleasedTree[],
  index: string,
  { history, keyChanges }: Lineage,
): ReleaseManifest {
  const { publisher, createdAt, validUntil, cacheDuration } = request.manifest;
  const hashes = Object.fromEntries(aggregates.map(({ file, sha256 }) => [file.path, sha256]));
  return {
    version: FORMAT_VERSION,
    id,
    publisher,
    request: request.hash,
    createdAt,
    releasedAt: now.toISOString(),
    validUntil,
    cacheDuration,
    aggregates: aggregates.filter(({ file }) => !file.next).map(asListed),
    mdq: record.mdq,
    mdqTrees: trees.length > 0 ? trees : undefined,
    parallel: record.parallel,
    record: response.record,
    index,
    history: history.map((past) => (past.id === id ? { ...past, sha256: hashes } : past)),
    keyChanges,
  };
}

function asListed({ file, key, sha256 }: JoinedAggregate): ReleaseManifest['aggregates'][number] {
  const { name, entities, validUntil, strip } = file.aggregate;
  return { name, entities, key: key.fingerprint, sha256, validUntil, strip };
}

/** Fails as the first task in the list that did, and only once nothing is still writing into the folder that the caller will remove. */
async function allEnded(tasks: readonly Promise<unknown>[]): Promise<void> {
  await Promise.allSettled(tasks);
  await Promise.all(tasks);
}
