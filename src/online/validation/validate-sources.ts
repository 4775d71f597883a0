import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '../../core/base/errors.js';
import type { Lent } from '../../core/base/files.js';
import { remove } from '../../core/base/files.js';
import { Spool } from '../../core/base/spool.js';
import type { EntitySummary } from '../../core/entities/summary.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { Memory } from '../../core/formats/memory.js';
import type { Release } from '../../core/formats/release.js';
import { claimedRecordIn } from '../../core/formats/response.js';
import { Expiries } from '../sources/held-sources.js';
import type { SourceInput } from '../sources/inputs.js';
import type { SourceLog } from '../sources/source-log.js';
import { inputsOfSource, requireSourcePaths } from '../sources/sources.js';
import { type Accepted, type AcceptedEntity, acceptEntities } from './accept.js';
import { BuildCache } from './build-cache.js';
import type { BuildSetup } from './check-entity.js';
import { type CheckedSource, checkSources, type InputsOf } from './check-sources.js';
import { policyOf } from './configured.js';
import type { DiscoveryFormat } from './discovery.js';
import { EndorsedRegistry } from './endorsed-registry.js';
import { catalogueOf } from './findings.js';
import { judgeWithHolds } from './holding.js';
import { type JudgedSource, judgeSources } from './judge-sources.js';
import { LastPublished } from './last-published.js';
import { OperatorModule } from './operator-module.js';
import { acceptRepublished } from './republished-feed.js';
import type { ValidateOptions } from './validate-options.js';

/** Reads what an accepted entity holds. */
export interface EntityStore {
  text(entity: AcceptedEntity): Lent;
  summary(entity: AcceptedEntity): EntitySummary;
  /** Undefined for an entity that discovery does not list. */
  discoveryEntry(entity: AcceptedEntity, format?: DiscoveryFormat): Lent | undefined;
}

type Work<T> = (accepted: Accepted, store: EntityStore) => Promise<T>;

const STORE: EntityStore = {
  text: ({ read, layout }) => read(layout.text),
  summary: ({ read, layout }) => JSON.parse(read(layout.summary).toString()),
  discoveryEntry: ({ read, layout }, format = 'shibboleth') =>
    layout[format] && read(layout[format]),
};

/** Reads, repairs and checks the sources, and gives `work` the entities that may be published. */
export async function withValidEntities<T>(options: ValidateOptions, work: Work<T>): Promise<T> {
  const { configuration, compromised, fromRelease } = options;
  const spool = new Spool(options.scratch);
  try {
    const republished = configuration.sources.find(({ republish }) => republish);
    if (republished) return await work(await acceptRepublished(republished, options, spool), STORE);
    if (fromRelease === undefined) return await withSources(options, spool, work);
    const { acceptFromRelease } = await import('./earlier-release.js');
    return await work(
      await acceptFromRelease(fromRelease, configuration, compromised, spool),
      STORE,
    );
  } finally {
    spool.close();
  }
}

async function withSources<T>(options: ValidateOptions, spool: Spool, work: Work<T>): Promise<T> {
  const { configuration, current, threads, env, observer, log } = options;
  const module = await OperatorModule.of(configuration);
  const catalogue = catalogueOf(configuration, module);
  requireSourcePaths(configuration);
  const setup = setupOf(options, module);
  const feedMemoryOf = options.cache ? feedMemoriesOf(configuration) : undefined;
  const reading = { spool, feedMemoryOf, clock: () => setup.now, env, observer };
  // A module may read anything, unless it says through its cacheKey what it depends on.
  const cacheable = options.cache && (!module || module.cacheKey !== undefined);
  const cache = cacheable ? new BuildCache(setup, module, spool, observer) : undefined;
  let isAllRead = false;
  // A function of its own, so that only what was accepted stays in memory during the work.
  const accept = async (): Promise<Accepted> => {
    const judged = await judgeAll({
      setup,
      current,
      spool,
      log,
      filesOf: (source) => inputsOfSource(source, configuration, reading, log),
      check: (inputsOf) => checkSources(setup, inputsOf, { spool, cache, threads, observer }),
      judge: (checked) => judgeSources(checked, setup, catalogue),
    });
    isAllRead = true;
    const policy = policyOf(configuration, {}, catalogue, setup.now);
    return acceptEntities(judged, configuration, policy);
  };
  try {
    return await work(await accept(), STORE);
  } finally {
    // Saving drops what was not looked up, and keeps what the work found damaged and made again.
    if (isAllRead) cache?.save();
    cache?.close();
  }
}

interface Steps {
  readonly setup: BuildSetup;
  readonly current: Release | undefined;
  readonly spool: Spool;
  readonly log: SourceLog;
  filesOf(source: Source): Promise<AsyncIterable<SourceInput>>;
  check(inputsOf: InputsOf): Promise<CheckedSource[]>;
  judge(checked: readonly CheckedSource[]): JudgedSource[];
}

/** Reads, checks and judges each source. A registry that holds falls back first on an endorsement, and then entity by entity. */
async function judgeAll(steps: Steps): Promise<JudgedSource[]> {
  const { setup, current, spool, log, filesOf, check, judge } = steps;
  const { sources } = setup.configuration;
  const signed: Memory | undefined = current && claimedRecordIn(current.manifest.record).memory;
  const used = signed?.evidence?.used ?? [];
  const endorsed = sources.map((one) => EndorsedRegistry.of(one, { setup, used, spool, log }));
  // A registry may be told to hold only once it is broken, when its dates can no longer be read.
  const expiries = sources.map((one) =>
    one.kind === 'registry' ? new Expiries(one, spool) : undefined,
  );
  const inputsOf = async (index: number) => {
    const inputs = endorsed[index]?.inputs() ?? (await filesOf(sources[index] as Source));
    return expiries[index]?.noting(inputs) ?? inputs;
  };
  const checkDated = async (of: InputsOf) =>
    (await check(of)).map((one, index) => withExpiriesNoted(one, expiries[index]));
  const checked = await checkDated(inputsOf);
  let judged = judge(checked);
  for (const [index, registry] of endorsed.entries()) {
    if (registry?.fallsBackFor(judged[index] as JudgedSource)) {
      const again = await checkDated((other) => (other === index ? inputsOf(index) : []));
      checked[index] = again[index] as CheckedSource;
      judged = judge(checked);
    }
    registry?.settle();
  }
  judged = await judgeWithHolds(checked, judged, judge, new LastPublished(current, setup, spool));
  for (const [index, registry] of endorsed.entries()) {
    const files = registry && (await filesOf(sources[index] as Source));
    if (files) judged[index] = await registry.report(judged[index] as JudgedSource, files);
  }
  return judged;
}

function withExpiriesNoted(checked: CheckedSource, expiries: Expiries | undefined): CheckedSource {
  if (!expiries) return checked;
  for (const text of checked.texts) {
    const entities = text.outcome.entities.map((entity) => ({
      ...entity,
      expires: expiries.of(text.file, entity.entityID),
    }));
    text.outcome = { ...text.outcome, entities };
  }
  return checked;
}

function setupOf(options: ValidateOptions, module: OperatorModule | undefined) {
  const { configuration, compromised, edition, env } = options;
  return {
    purpose: 'build',
    configuration,
    sources: configuration.sources,
    compromised,
    moduleUrl: module?.url,
    now: new Date(edition.createdAt),
    validUntil: new Date(edition.validUntil),
    env,
  } as const;
}

/** Where the parse of each signed source is remembered. Removes that of a source that is gone. */
function feedMemoriesOf({ cache, sources }: Configuration): (source: Source) => string {
  const folder = join(cache, 'parsed-feeds');
  const signed = sources.filter(({ trust, ca }) => trust || ca).map(({ name }) => name);
  try {
    for (const name of readdirSync(folder)) if (!signed.includes(name)) remove(join(folder, name));
  } catch (error) {
    // A build does without a cache that is missing or cannot be written.
    if (!systemCode(error)) throw error;
  }
  return ({ name }) => join(folder, name);
}
