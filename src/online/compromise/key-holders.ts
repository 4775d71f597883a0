import { existsSync } from 'node:fs';
import { classify } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { entitiesIn } from '../../core/entities/entities.js';
import { type EntityKey, type EntitySummary, summarise } from '../../core/entities/summary.js';
import { EntitySet } from '../../core/entity-set.js';
import { compromisedKeysOf } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Release } from '../../core/formats/release.js';
import { heldCopyOf } from '../configuration/configuration.js';
import { metadataFilesAt } from '../sources/source-files.js';

export interface KeyHolder {
  readonly entityID: string;
  /** The source that it is in. Absent for the current release. */
  readonly source?: string;
  readonly file?: string;
  readonly line?: number;
  readonly keys: readonly EntityKey[];
}

/** Every entity with a key that `matches`, in the sources as they are now and in the current release. */
export async function findHolders(
  configuration: Configuration,
  release: Release | undefined,
  matches: (key: EntityKey, entityID: string) => boolean,
  observer?: Observer,
): Promise<KeyHolder[]> {
  const holders: KeyHolder[] = [];
  const consider = (
    { entityID, keys }: EntitySummary,
    place: Omit<KeyHolder, 'entityID' | 'keys'>,
  ): void => {
    const matching = keys.filter((key) => matches(key, entityID));
    if (matching.length > 0) holders.push(structuredClone({ entityID, ...place, keys: matching }));
  };
  // In an emergency, a source that cannot be read must not keep a key off the list.
  const tolerantly = async (what: string, search: () => Promise<void>): Promise<void> =>
    search().catch((error) =>
      observer?.warn?.(`${what} could not be searched: ${classify(error).message}`),
    );
  for (const source of configuration.sources) {
    const paths = source.path ?? [heldCopyOf(configuration, source)];
    if (source.url && !paths.every(existsSync))
      observer?.warn?.(
        `The source ${source.name} has never been downloaded, and was not searched.`,
      );
    else {
      await tolerantly(`The source ${source.name}`, async () => {
        for (const file of paths.flatMap((path) => metadataFilesAt(path))) {
          await tolerantly(file, async () => {
            for await (const { element } of entitiesIn(file))
              consider(summarise(element, ''), { source: source.name, file, line: element.line });
          });
        }
      });
    }
  }
  await tolerantly('The current release', async () => {
    for (const entity of release ? EntitySet.ofRelease(release).summaries() : [])
      consider(entity, {});
  });
  return holders;
}

/** Builds take such a key out, but its holder has yet to replace it, and an import is not ours to correct. */
export async function compromisedInRegistry(configuration: Configuration): Promise<KeyHolder[]> {
  const compromised = compromisedKeysOf(configuration);
  if (compromised.size === 0) return [];
  const sources = configuration.sources.filter(({ kind }) => kind === 'registry');
  return findHolders(
    { ...configuration, sources },
    undefined,
    ({ fingerprint, certificate, debian }) =>
      [fingerprint, certificate, debian].some((name) => name && compromised.has(name)),
  );
}
