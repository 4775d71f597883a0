import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256OfFile, unlessMissing } from '../../core/base/files.js';
import { RELEASE_FILE } from '../../core/formats/release.js';
import { SUMS_FILE } from '../../core/formats/release-layout.js';

/** The files of a release that are missing, or differ from what SHA256SUMS says. */
export function damagedFilesIn(folder: string): string[] {
  const { sums } = listedFilesOf(folder);
  if (!sums.has(RELEASE_FILE)) return [SUMS_FILE];
  return [...sums].flatMap(([name, hash]) =>
    unlessMissing(() => sha256OfFile(join(folder, name))) === hash ? [] : name,
  );
}

/** No step of a path starts with a dot, so none leads out of the release. */
const LINE = /^([0-9a-f]{64}) {2}((?:\w[\w.-]*\/)*\w[\w.-]*)$/gm;

/** A release's folder, and the SHA-256 that its SHA256SUMS gives for each path in it. */
export interface ListedFiles {
  readonly folder: string;
  readonly sums: ReadonlyMap<string, string>;
}

/** A release without SHA256SUMS lists nothing. */
export function listedFilesOf(folder: string): ListedFiles {
  const text = unlessMissing(() => readFileSync(join(folder, SUMS_FILE), 'latin1')) ?? '';
  const sums = new Map<string, string>();
  for (const [, hash, path] of text.matchAll(LINE)) if (hash && path) sums.set(path, hash);
  return { folder, sums };
}
