import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { FedsignError, UsageError } from '../../core/base/errors.js';
import { flushTree, remove, renameDurably, temporaryBeside } from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import type { Source } from '../../core/formats/configuration-types.js';
import { EVIDENCE_FOLDER } from '../../core/formats/provenance.js';
import { PROVENANCE_NAME } from '../../core/formats/release-layout.js';
import { APPROVALS_FOLDER, readRequest, requestFilesOf } from '../../core/formats/request.js';

/** What macOS and Windows leave on removable media. */
const LITTER = /^(?:\._.*|\.DS_Store|Thumbs\.db|desktop\.ini)$/i;

/** An earlier request may be replaced. A folder that holds anything else is never touched. */
function requireReplaceable(out: string): void {
  if (!existsSync(out)) return;
  const own = filesOfRequestAt(out);
  const stranger = statSync(out).isDirectory()
    ? readdirSync(out).find((name) => !own.includes(name) && !LITTER.test(name))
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
    return [
      ...requestFilesOf(readRequest(folder).manifest),
      PROVENANCE_NAME,
      EVIDENCE_FOLDER,
      APPROVALS_FOLDER,
    ];
  } catch {
    return [];
  }
}

/**
 * Fills a new folder, and only then puts it at `out`. It waits in a hidden one, whose lock says
 * that a build is at work. A request that is not `durable` is not flushed to disk, and so replaces
 * whatever a power cut has left of the last.
 */
export async function intoPlace<T>(
  out: string,
  durable: boolean,
  fill: (folder: string) => Promise<T>,
): Promise<T> {
  if (durable) requireReplaceable(out);
  mkdirSync(dirname(out), { recursive: true });
  await removeAbandoned(out);
  const hidden = temporaryBeside(out);
  try {
    return await withLock(hidden, async () => {
      const folder = join(hidden, 'request');
      mkdirSync(folder);
      const result = await fill(folder);
      if (durable) {
        flushTree(folder);
        requireReplaceable(out);
      }
      if (existsSync(out)) renameSync(out, join(hidden, 'replaced'));
      renameDurably(folder, out);
      return result;
    });
  } finally {
    remove(hidden);
  }
}

/** Removes what killed builds of this request have left. */
async function removeAbandoned(out: string): Promise<void> {
  const prefix = `.${basename(out)}.`;
  for (const entry of readdirSync(dirname(out), { withFileTypes: true })) {
    if (
      !entry.isDirectory() ||
      !entry.name.startsWith(prefix) ||
      !/^[0-9a-f]{12}\.tmp$/.test(entry.name.slice(prefix.length))
    )
      continue;
    const path = join(dirname(out), entry.name);
    await withLock(path, async () => remove(path)).catch((error) => {
      if (!(error instanceof FedsignError) || error.code !== 'locked') throw error;
    });
  }
}
