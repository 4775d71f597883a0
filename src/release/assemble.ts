import { chunksOf } from '../base/files.js';
import type { Observer } from '../base/observer.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { EntityIndex } from '../formats/entity-index.js';
import { RELEASE_FILE, type Release, type ReleaseManifest } from '../formats/release.js';
import {
  DISCOVERY_FILE,
  INDEX_FILE,
  openRequestFile,
  PAGE_FILE,
  requestChanged,
} from '../formats/request.js';
import { toJson } from '../formats/schema.js';
import { compareWithRelease, type ReleaseComparison } from '../history/release-comparison.js';
import type { SigningPlan } from '../keys/signing-plan.js';
import { releasePage } from '../pages/release-page.js';
import { pageModelOf } from '../pages/request-model.js';
import { confirmAggregates } from './second-opinion.js';
import { joinAggregates, joinEntities } from './signed-files.js';
import type { Staging } from './staging.js';
import { writeTrustFolder } from './trust-folder.js';
import type { VerifiedResponse } from './verified-response.js';

export interface Assembly {
  readonly id: string;
  readonly verified: VerifiedResponse;
  /** The request's entities.jsonl. */
  readonly index: EntityIndex;
  readonly configuration: Configuration;
  readonly plan: SigningPlan;
  readonly compromised: CompromisedKeys;
  readonly previous: Release | undefined;
  readonly now: Date;
  readonly threads?: number;
  readonly observer?: Observer;
}

/** Writes every file of a release, and verifies those that are signed. */
export async function assemble(assembly: Assembly, staging: Staging): Promise<void> {
  const { id, verified, configuration, plan, now, threads, observer } = assembly;
  const { request, response, record } = verified;
  const { publisher, createdAt, validUntil, cacheDuration, discovery } = request.manifest;
  observer?.progress?.('Joining request and response');
  const comparison = writeIndex(assembly, staging);
  const aggregates = joinAggregates(verified, staging);
  if (
    discovery &&
    staging.write(DISCOVERY_FILE, chunksOf(openRequestFile(request, DISCOVERY_FILE))) !== discovery
  ) {
    throw requestChanged(request, DISCOVERY_FILE);
  }
  observer?.progress?.('Verifying with xml-crypto');
  const twins = configuration.gzip
    ? [
        ...aggregates.map(({ listed }) => `${listed.name}.xml`),
        ...(discovery ? [DISCOVERY_FILE] : []),
      ]
    : [];
  await allEnded([
    confirmAggregates(aggregates, threads),
    ...twins.map((name) => staging.writeGzipTwin(name)),
  ]);
  await joinEntities(verified, staging, threads);
  writeTrustFolder(request, plan, configuration.url, staging);
  const releasedAt = now.toISOString();
  const offers = {
    gzip: configuration.gzip,
    discovery: discovery !== undefined,
    mdq: record.mdq !== undefined,
  };
  staging.write(
    PAGE_FILE,
    releasePage({ ...pageModelOf(request, plan, comparison, now), id, releasedAt, ...offers }),
  );
  const manifest: ReleaseManifest = {
    version: 1,
    id,
    publisher,
    request: request.hash,
    createdAt,
    releasedAt,
    validUntil,
    cacheDuration,
    aggregates: aggregates.map(({ listed }) => listed),
    mdq: record.mdq,
    record: response.record,
    index: comparison.index,
    history: comparison.history,
    keyChanges: comparison.keyChanges,
  };
  staging.write(RELEASE_FILE, [toJson(manifest)]);
  await staging.seal();
}

/** Fails only once nothing is still writing into the folder that the caller will remove. */
async function allEnded(tasks: readonly Promise<void>[]): Promise<void> {
  await Promise.allSettled(tasks);
  await Promise.all(tasks);
}

/** The request's index, dated and compared afresh: time has passed since the build, and perhaps another release. */
function writeIndex(
  { id, verified: { request }, index, previous, compromised, now }: Assembly,
  staging: Staging,
): ReleaseComparison {
  const next = {
    id,
    edition: request.manifest,
    at: now,
    entities: index.summaries(),
    aggregates: index.aggregates,
    declared: compromised,
  };
  const comparison = compareWithRelease(previous, next, staging.folder);
  staging.adopt(INDEX_FILE, comparison.index);
  return comparison;
}
