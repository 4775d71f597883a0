import { chunksOf } from '../base/files.js';
import type { Observer } from '../base/observer.js';
import { pageModelOf } from '../build/page-model.js';
import type { SigningPlan } from '../build/signing-plan.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { EntityIndex } from '../formats/entity-index.js';
import { RELEASE_FILE, type Release, type ReleaseManifest } from '../formats/release.js';
import { DISCOVERY_FILE, INDEX_FILE, openRequestFile, PAGE_FILE, requestChanged } from '../formats/request.js';
import { toJson } from '../formats/schema.js';
import { type Succession, succeed } from '../history/succession.js';
import { releasePage } from '../pages/release-page.js';
import type { Answer } from './answer.js';
import { joinAggregates, joinEntities } from './documents.js';
import { confirmAggregates } from './second-opinion.js';
import type { Staging } from './staging.js';
import { writeTrustFolder } from './trust-folder.js';

export interface Assembly {
  readonly id: string;
  readonly answer: Answer;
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
  const { id, answer, configuration, plan, now, threads, observer } = assembly;
  const { request, response, record } = answer;
  const { publisher, createdAt, validUntil, cacheDuration, discovery } = request.manifest;
  observer?.progress?.('Joining request and response');
  const succession = writeIndex(assembly, staging);
  const aggregates = joinAggregates(answer, staging);
  if (discovery && staging.write(DISCOVERY_FILE, chunksOf(openRequestFile(request, DISCOVERY_FILE))) !== discovery) {
    throw requestChanged(request, DISCOVERY_FILE);
  }
  observer?.progress?.('Verifying with xml-crypto');
  const twins = configuration.gzip
    ? [...aggregates.map(({ listed }) => `${listed.name}.xml`), ...(discovery ? [DISCOVERY_FILE] : [])]
    : [];
  await allEnded([confirmAggregates(aggregates, threads), ...twins.map((name) => staging.writeGzipTwin(name))]);
  await joinEntities(answer, staging, threads);
  writeTrustFolder(request, plan, configuration.url, staging);
  const releasedAt = now.toISOString();
  const offers = { gzip: configuration.gzip, discovery: discovery !== undefined, mdq: record.mdq !== undefined };
  staging.write(PAGE_FILE, releasePage({ ...pageModelOf(request, plan, succession, now), id, releasedAt, ...offers }));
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
    index: succession.index,
    history: succession.history,
    keyChanges: succession.keyChanges,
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
  { id, answer: { request }, index, previous, compromised, now }: Assembly,
  staging: Staging,
): Succession {
  const next = {
    id,
    edition: request.manifest,
    at: now,
    entities: index.summaries(),
    aggregates: index.aggregates,
    declared: compromised,
  };
  const succession = succeed(previous, next, staging.folder);
  staging.adopt(INDEX_FILE, succession.index);
  return succession;
}
