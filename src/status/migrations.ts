import { UsageError } from '../base/errors.js';
import { type Clock, systemClock } from '../base/time.js';
import { readConfiguration } from '../formats/configuration.js';
import { requireCurrentRelease } from '../formats/release.js';
import type { Migration } from '../history/migration.js';
import { migrationsOf } from '../history/migration-advice.js';
import { openIndexOf } from '../history/release-comparison.js';

/**
 * The changes of entity keys that are in flight, each with its next step.
 *
 * @example
 * for (const { entityID, nextStep } of listMigrations({ configuration: 'fedsign.yaml' })) console.log(entityID, nextStep);
 */
export function listMigrations(options: {
  readonly configuration: string;
  readonly entityID?: string;
  readonly clock?: Clock;
}): Migration[] {
  const { entityID, clock = systemClock } = options;
  const release = requireCurrentRelease(readConfiguration(options.configuration).releases);
  const changes = release.manifest.keyChanges.filter(
    (change) => entityID === undefined || change.entityID === entityID,
  );
  if (entityID !== undefined && changes.length === 0) {
    // A mistyped entityID must not read as "nothing left to do".
    const index = openIndexOf(release);
    index.close();
    if (!index.digestOf(entityID))
      throw new UsageError(
        'usage',
        `${entityID} is not in the current release. Check the entityID.`,
      );
  }
  return migrationsOf(changes, clock());
}
