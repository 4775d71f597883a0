import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { flushToDisk, remove, renameDurably, requireAbsent, temporaryBeside } from '../base/files.js';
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
  const names = existsSync(out) && statSync(out).isDirectory() ? readdirSync(out) : undefined;
  if (names?.every((name) => filesOfRequestAt(out).includes(name))) return;
  requireAbsent(out);
}

function filesOfRequestAt(folder: string): string[] {
  try {
    const aggregates = readRequest(folder).manifest.aggregates.map(({ name }) => `${name}.xml`);
    return [REQUEST_FILE, INDEX_FILE, DISCOVERY_FILE, PAGE_FILE, APPROVALS_FOLDER, '.DS_Store', ...aggregates];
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
