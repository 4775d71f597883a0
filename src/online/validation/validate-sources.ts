import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '../../core/base/errors.js';
import type { Lent } from '../../core/base/files.js';
import { remove } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import type { Edition } from '../../core/entities/documents.js';
import type { EntitySummary } from '../../core/entities/summary.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { SourceLog } from '../sources/source-log.js';
import { inputsOfSource, requireSourcePaths } from '../sources/sources.js';
import { type Accepted, type AcceptedEntity, acceptEntities } from './accept.js';
import { BuildCache } from './build-cache.js';
import { checkSources } from './check-sources.js';
import { policyOf } from './configured.js';
import type { DiscoveryFormat } from './discovery.js';
import { catalogueOf } from './findings.js';
import { judgeSources } from './judge-sources.js';
import { OperatorModule } from './operator-module.js';

export interface ValidateOptions {
  readonly configuration: Configuration;
  readonly compromised: CompromisedKeys;
  readonly edition: Edition;
  /** A folder on the disk that has room for all the entities. */
  readonly scratch: string;
  /** Whether what earlier builds worked out may be used, and this one's kept. */
  readonly cache: boolean;
  readonly fromRelease?: string;
  readonly threads?: number;
  readonly env: NodeJS.ProcessEnv;
  readonly observer: Observer;
  readonly log: SourceLog;
}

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
  const { configuration, threads, env, observer, log } = options;
  const module = await OperatorModule.of(configuration);
  const catalogue = catalogueOf(configuration, module);
  requireSourcePaths(configuration);
  const setup = setupOf(options, module);
  const feedMemoryOf = options.cache ? feedMemoriesOf(configuration) : undefined;
  const reading = { spool, feedMemoryOf, clock: () => setup.now, env, observer };
  const inputsOf = (index: number) =>
    inputsOfSource(configuration.sources[index] as Source, configuration, reading, log);
  // A module may read anything, unless it says through its cacheKey what it depends on.
  const cacheable = options.cache && (!module || module.cacheKey !== undefined);
  const cache = cacheable ? new BuildCache(setup, module, spool, observer) : undefined;
  let isAllRead = false;
  // A function of its own, so that only what was accepted stays in memory during the work.
  const accept = async (): Promise<Accepted> => {
    const checked = await checkSources(setup, inputsOf, { spool, cache, threads, observer });
    isAllRead = true;
    const policy = policyOf(configuration, {}, catalogue, setup.now);
    return acceptEntities(judgeSources(checked, setup, catalogue), configuration, policy);
  };
  try {
    return await work(await accept(), STORE);
  } finally {
    // Saving drops what was not looked up, and keeps what the work found damaged and made again.
    if (isAllRead) cache?.save();
    cache?.close();
  }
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
