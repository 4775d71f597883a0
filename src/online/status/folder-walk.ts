import { lstatSync, readdirSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '../../core/base/errors.js';

export interface Entry {
  /** Below the folder that is walked. */
  readonly path: string;
  readonly status: Stats;
}

/** Every file and folder inside `folder`, each folder before what it holds. Links are left out. */
export function* entriesIn(
  folder: string,
  enters: (status: Stats) => boolean = () => true,
  below = '',
): Generator<Entry> {
  for (const name of ifReachable(() => readdirSync(join(folder, below))) ?? []) {
    const path = join(below, name);
    const status = ifReachable(() => lstatSync(join(folder, path)));
    if (!status || status.isSymbolicLink()) continue;
    yield { path, status };
    if (status.isDirectory() && enters(status)) yield* entriesIn(folder, enters, path);
  }
}

/** A build may be changing the folder, and monitoring may run as a user who is kept out of it. */
export function ifReachable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(systemCode(error) ?? '')) return undefined;
    throw error;
  }
}
