import { UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import { EntitySet } from '../../core/entity-set.js';
import { requireCurrentRelease } from '../../core/formats/release.js';
import { readConfiguration } from '../configuration/configuration.js';
import { observedSince } from '../uptake/observed.js';
import type { Observed } from '../uptake/report.js';
import { readUptake } from '../uptake/uptake.js';
import { type Migration, migrationsOf } from './migration-advice.js';

export interface MigrationOptions {
  readonly configuration: string;
  readonly entityID?: string;
  readonly clock?: Clock;
}

export interface ObservedMigration extends Migration {
  /** Who has fetched the latest step. */
  readonly observed: Observed;
}

/**
 * The changes of entity keys that are in flight, each with its next step.
 *
 * @throws {Refusal} `no-release` if there is no release.
 * @throws {UsageError} `usage` if `entityID` is not in the release.
 * @example
 * for (const { entityID, nextStep } of listMigrations({ configuration: 'fedsign.yaml' })) {
 *   console.log(entityID, nextStep);
 * }
 */
export function listMigrations(options: MigrationOptions): Migration[] {
  const { entityID, clock = systemClock } = options;
  const release = requireCurrentRelease(readConfiguration(options.configuration).releases);
  const changes = release.manifest.keyChanges.filter(
    (change) => entityID === undefined || change.entityID === entityID,
  );
  if (entityID !== undefined && changes.length === 0) {
    // A mistyped entityID must not read as "nothing left to do".
    if (!EntitySet.ofRelease(release).head(entityID))
      throw new UsageError(
        'usage',
        `${entityID} is not in the current release. Check the entityID.`,
      );
  }
  return migrationsOf(changes, clock());
}

/**
 * As `listMigrations`, with what access logs show of each change.
 *
 * @throws {FedsignError} Whatever `listMigrations` or `readUptake` throws.
 * @example
 * const options = { configuration: 'fedsign.yaml', logs: ['access.log'] };
 * for (const { entityID, observed } of await observeMigrations(options)) {
 *   console.log(entityID, observed);
 * }
 */
export async function observeMigrations(
  options: MigrationOptions & { readonly logs: readonly string[]; readonly observer?: Observer },
): Promise<ObservedMigration[]> {
  const migrations = listMigrations(options);
  const uptake = await readUptake(options);
  const { manifest } = requireCurrentRelease(readConfiguration(options.configuration).releases);
  const byTime = new Map<string, Observed>();
  return migrations.map((migration) => {
    const { changedAt } = migration;
    const observed = byTime.get(changedAt) ?? observedSince(changedAt, uptake, manifest);
    byTime.set(changedAt, observed);
    return { ...migration, observed };
  });
}
