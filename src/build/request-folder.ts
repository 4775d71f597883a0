import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { sep } from 'node:path';
import { UsageError } from '../base/errors.js';
import { flushToDisk, remove, renameDurably, temporaryBeside } from '../base/files.js';
import type { Source } from '../formats/configuration-types.js';
import {
  APPROVALS_FOLDER,
  DISCOVERY_FILE,
  INDEX_FILE,
  PAGE_FILE,
  REQUEST_FILE,
  readRequest,
} from '../formats/request.js';

/** An earlier request may be replaced. A folder that holds anything else is never touched. */
export function requireReplaceable(out: string): void {
  if (!existsSync(out)) return;
  const own = filesOfRequestAt(out);
  const stranger = statSync(out).isDirectory()
    ? readdirSync(out).find((name) => !own.includes(name))
    : out;
  if (stranger === undefined) return;
  const problem =
    own.length > 0
      ? `holds ${stranger}, which is no part of a request`
      : 'exists, and is not a request folder';
  throw new UsageError(
    'file-exists',
    `${out} ${problem}, so it is not replaced. Give another --out.`,
  );
}

/** The next build would read the request's aggregates as entities. */
export function requireOutsideSources(out: string, sources: readonly Source[]): void {
  const source = sources.find(({ path }) =>
    path?.some((folder) => out.startsWith(`${folder}${sep}`)),
  );
  if (source)
    throw new UsageError(
      'usage',
      `${out} is inside the source ${source.name}. Give another --out.`,
    );
}

function filesOfRequestAt(folder: string): string[] {
  try {
    const aggregates = readRequest(folder).manifest.aggregates.map(({ name }) => `${name}.xml`);
    return [
      REQUEST_FILE,
      INDEX_FILE,
      DISCOVERY_FILE,
      PAGE_FILE,
      APPROVALS_FOLDER,
      '.DS_Store',
      ...aggregates,
    ];
  } catch {
    return [];
  }
}

/** Fills a new folder, and only then puts it at `out`. */
export function intoPlace<T>(out: string, fill: (folder: string) => T): T {
  const [folder, replaced] = [temporaryBeside(out), temporaryBeside(out)];
  mkdirSync(folder);
  try {
    const result = fill(folder);
    flushToDisk(folder);
    requireReplaceable(out);
    if (existsSync(out)) renameSync(out, replaced);
    renameDurably(folder, out);
    return result;
  } finally {
    remove(folder);
    remove(replaced);
  }
}
