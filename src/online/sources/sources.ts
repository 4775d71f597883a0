import { existsSync } from 'node:fs';
import { relative, sep } from 'node:path';
import { Refusal, UsageError } from '../../core/base/errors.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { tolerantly, unreadableInput } from './held-sources.js';
import type { ReadOptions } from './inputs.js';
import { inputsOfFiles, type SourceInput } from './inputs.js';
import { metadataFilesIn } from './source-files.js';
import type { SourceLog } from './source-log.js';

/** Stops a build before it downloads or checks anything. */
export function requireSourcePaths(configuration: Configuration): void {
  for (const source of configuration.sources)
    if (source.onError !== 'hold') requirePaths(source, configuration);
}

function requirePaths({ name, path: paths }: Source, { file }: Configuration): void {
  const path = paths?.find((one) => !existsSync(one));
  if (path !== undefined) {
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
  const open = () => openSource(source, configuration, reading, log);
  return source.onError === 'hold' ? tolerantly(source, open, log) : open();
}

async function openSource(
  source: Source,
  configuration: Configuration,
  reading: ReadOptions,
  log: SourceLog,
): Promise<AsyncIterable<SourceInput>> {
  if (source.url !== undefined) {
    const { inputsOfDownload } = await import('./downloaded-sources.js');
    return inputsOfDownload(source.url, source, configuration, reading, log);
  }
  requirePaths(source, configuration);
  const lost = new Map<string, string>();
  const onLost = source.onError === 'hold' ? lost.set.bind(lost) : undefined;
  const paths = metadataFilesIn(source.path ?? [], { ...reading.observer, onLost });
  if (source.evidence) requireOneFile(paths, source, configuration);
  // Named from the configuration, so that the request is the same wherever the federation's folder is.
  const folder = configuration.folder + sep;
  const nameOf = (path: string): string =>
    path.startsWith(folder) ? path.slice(folder.length) : relative(folder, path);
  return (async function* () {
    for (const [path, message] of lost) yield unreadableInput(nameOf(path), message);
    if (!source.trust && !source.ca) return yield* inputsOfFiles(paths, nameOf, reading.spool);
    const { inputsOfSignedFiles } = await import('./signed-sources.js');
    yield* inputsOfSignedFiles(paths, nameOf, source, reading, log);
  })();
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
