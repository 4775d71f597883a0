import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256OfFile, unlessMissing } from '../base/files.js';
import { RELEASE_FILE, SUMS_FILE } from '../formats/release.js';

/** The files of a release that are missing, or differ from what SHA256SUMS says. */
export function damagedFilesIn(folder: string): string[] {
  const text = unlessMissing(() => readFileSync(join(folder, SUMS_FILE), 'utf8')) ?? '';
  const sums = [...text.matchAll(/^([0-9a-f]{64}) {2}((?:\w+\/)?\w[\w.-]*)$/gm)];
  if (!sums.some(([, , name]) => name === RELEASE_FILE)) return [SUMS_FILE];
  return sums.flatMap(([, hash, name = '']) =>
    unlessMissing(() => sha256OfFile(join(folder, name))) === hash ? [] : name,
  );
}
