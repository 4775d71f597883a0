import type { Observer } from '../base/observer.js';
import { Spool } from '../base/spool.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Edition } from '../metadata/documents.js';
import type { EntitySummary } from '../metadata/summary.js';
import { batchesOfSources } from '../sources/sources.js';
import { type Accepted, type AcceptedEntity, acceptEntities } from './accept.js';
import { checkSources } from './check-sources.js';
import type { DiscoveryFormat } from './discovery.js';
import { catalogueOf } from './severity-policy.js';
import { extentOf } from './stored-entity.js';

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
}

/** Reads what an accepted entity holds. Bytes last only until the next read. */
export interface EntityStore {
  text(entity: AcceptedEntity): Buffer;
  summary(entity: AcceptedEntity): EntitySummary;
  /** Undefined for an entity that discovery does not list. */
  discoveryEntry(entity: AcceptedEntity, format?: DiscoveryFormat): Buffer | undefined;
}

/** Reads, repairs and checks the sources, and gives `work` the entities that may be published. */
export async function withValidEntities<T>(
  options: ValidateOptions,
  work: (accepted: Accepted, store: EntityStore) => Promise<T>,
): Promise<T> {
  const spool = new Spool(options.scratch);
  try {
    return await work(await validate(options, spool), {
      text: (entity) => spool.read(extentOf(entity, 'text')),
      summary: (entity) => JSON.parse(spool.read(extentOf(entity, 'summary')).toString()),
      discoveryEntry: (entity, format = 'shibboleth') =>
        entity.lengths[format] > 0 ? spool.read(extentOf(entity, format)) : undefined,
    });
  } finally {
    spool.close();
  }
}

async function validate(options: ValidateOptions, spool: Spool): Promise<Accepted> {
  const { configuration, compromised, edition, fromRelease, threads, env, observer } = options;
  if (fromRelease !== undefined)
    return (await import('./earlier-release.js')).acceptFromRelease(
      fromRelease,
      configuration,
      compromised,
      spool,
    );
  const catalogue = await catalogueOf(configuration);
  const [now, validUntil] = [new Date(edition.createdAt), new Date(edition.validUntil)];
  const setup = {
    purpose: 'build',
    configuration,
    sources: configuration.sources,
    compromised,
    now,
    validUntil,
    env,
  } as const;
  const batches = batchesOfSources(configuration, { spool, observer, clock: () => now, env });
  const checked = await checkSources(setup, batches, { spool, threads, observer });
  return acceptEntities(checked, configuration, catalogue, now);
}
