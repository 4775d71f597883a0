import { join } from 'node:path';
import { sha256OfFile, unlessMissing } from '../../core/base/files.js';
import { RELEASE_FILE, SUMS_FILE } from '../../core/formats/release.js';
import { listedFilesOf } from './release-sums.js';

/** The files of a release that are missing, or differ from what SHA256SUMS says. */
export function damagedFilesIn(folder: string): string[] {
  const { sums } = listedFilesOf(folder);
  if (!sums.has(RELEASE_FILE)) return [SUMS_FILE];
  return [...sums].flatMap(([name, hash]) =>
    unlessMissing(() => sha256OfFile(join(folder, name))) === hash ? [] : name,
  );
}
