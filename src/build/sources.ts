import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { Refusal } from '../base/errors.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import { type Batch, type Item, inBatches, itemsOfFile } from './intake.js';
import type { Surroundings } from './signed-sources.js';
import { metadataFilesAt } from './source-files.js';

/** The work that all the sources make, in their order. */
export async function* batchesOfSources(
  configuration: Configuration,
  surroundings: Surroundings,
): AsyncGenerator<Batch> {
  for (const { name, path } of configuration.sources) {
    if (path === undefined || existsSync(path)) continue;
    throw new Refusal(
      'source-missing',
      `The source ${name} is missing: there is no ${path}. Restore it, or take it out of ${configuration.file}.`,
    );
  }
  for (const [index, source] of configuration.sources.entries())
    yield* inBatches(index, itemsOf(source, configuration, surroundings));
}

async function* itemsOf(
  source: Source,
  configuration: Configuration,
  surroundings: Surroundings,
): AsyncGenerator<Item> {
  const signed = source.trust || source.ca ? await import('./signed-sources.js') : undefined;
  if (signed && source.url !== undefined)
    yield* signed.itemsOfDownload(source.url, source, configuration, surroundings);
  for (const path of source.path === undefined ? [] : metadataFilesAt(source.path, surroundings.observer)) {
    // Named from the configuration, so that the request is the same wherever the federation's folder is.
    const file = relative(configuration.folder, path);
    yield* signed ? signed.itemsOfSignedFile(path, file, source, surroundings) : itemsOfFile(path, file);
  }
}
