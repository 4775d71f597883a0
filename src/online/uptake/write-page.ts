import { statSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { writeAtomically } from '../../core/base/files.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { uptakePage } from '../pages/uptake-page.js';
import { realPathOf, requireOutsideReleases } from './private-path.js';
import type { Uptake } from './report.js';

/** Asked before the logs are read, which can take a while. */
export function requirePlaceForPage(
  out: string,
  { releases, file }: Configuration,
  logs: readonly string[],
): void {
  requireOutsideReleases('--out', out, releases);
  if (out === '' || out.endsWith('/') || statSync(out, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError('usage', `--out "${out}" names no file. Give one, such as uptake.html.`);
  if ([file, ...logs].map(realPathOf).includes(realPathOf(out)))
    throw new UsageError('usage', `--out ${out} is one of the files to read. Choose another name.`);
}

export function writeUptakePage(out: string, uptake: Uptake): void {
  writeAtomically(out, [...uptakePage(uptake)].join(''), 'private');
}
