import { existsSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { Refusal, UsageError } from '../../core/base/errors.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { ReadOptions } from './inputs.js';
import { inputsOfFiles, type SourceInput } from './inputs.js';
import { metadataFilesIn } from './source-files.js';
import type { SourceLog } from './source-log.js';

/** Stops a build before it downloads or checks anything. */
export function requireSourcePaths({ sources, file }: Configuration): void {
  for (const { name, path: paths } of sources) {
    const path = paths?.find((one) => !existsSync(one));
    if (path === undefined) continue;
    throw new Refusal(
      'source-missing',
      `The source ${name} is missing: there is no ${path}. Restore it, or take it out of ${file}.`,
    );
  }
}

/** Starts to read a source. What downloads and verifies is loaded only for a source that needs it. */
export async function inputsOfSource(
  source: Source,
  configuration: Configuration,
  reading: ReadOptions,
  log: SourceLog,
): Promise<AsyncIterable<SourceInput>> {
  if (source.url !== undefined) {
    const { inputsOfDownload } = await import('./downloaded-sources.js');
    return inputsOfDownload(source.url, source, configuration, reading, log);
  }
  const paths = metadataFilesIn(source.path ?? [], reading.observer);
  if (source.evidence) requireOneFile(paths, source, configuration);
  // Named from the configuration, so that the request is the same wherever the federation's folder is.
  const folder = configuration.folder + sep;
  const nameOf = (path: string): string =>
    path.startsWith(folder) ? path.slice(folder.length) : relative(folder, path);
  if (!source.trust && !source.ca) return inputsOfFiles(paths, nameOf, reading.spool);
  const { inputsOfSignedFiles } = await import('./signed-sources.js');
  return inputsOfSignedFiles(paths, nameOf, source, reading, log);
}

export function requireOneFile(
  paths: readonly string[],
  { name }: Source,
  { file }: Configuration,
): void {
  if (paths.length <= 1) return;
  throw new UsageError(
    'bad-configuration',
    `${file}: the source ${name} has evidence, so it must be one signed file. Give each file a source of its own.`,
  );
}
