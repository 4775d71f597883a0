import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { Refusal } from '../base/errors.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import { type Batch, inBatches, inputsOfFile, type SourceInput } from './inputs.js';
import type { ReadOptions } from './signed-sources.js';
import { metadataFilesAt } from './source-files.js';

/** The work that all the sources make, in their order. */
export async function* batchesOfSources(
  configuration: Configuration,
  reading: ReadOptions,
): AsyncGenerator<Batch> {
  for (const { name, path: paths } of configuration.sources) {
    const path = paths?.find((one) => !existsSync(one));
    if (path === undefined) continue;
    throw new Refusal(
      'source-missing',
      `The source ${name} is missing: there is no ${path}. Restore it, or take it out of ${configuration.file}.`,
    );
  }
  for (const [index, source] of configuration.sources.entries())
    yield* inBatches(index, inputsOf(source, configuration, reading));
}

async function* inputsOf(
  source: Source,
  configuration: Configuration,
  reading: ReadOptions,
): AsyncGenerator<SourceInput> {
  const signed = source.trust || source.ca ? await import('./signed-sources.js') : undefined;
  if (signed && source.url !== undefined)
    yield* signed.inputsOfDownload(source.url, source, configuration, reading);
  for (const path of (source.path ?? []).flatMap((one) => metadataFilesAt(one, reading.observer))) {
    // Named from the configuration, so that the request is the same wherever the federation's folder is.
    const file = relative(configuration.folder, path);
    yield* signed
      ? signed.inputsOfSignedFile(path, file, source, reading)
      : inputsOfFile(path, file);
  }
}
