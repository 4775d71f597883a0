import { readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { sha256OfFile, unlessMissing, writeAtomically } from '../base/files.js';
import { parseTime } from '../base/time.js';
import type { Download } from './download.js';

export interface FeedState {
  /** When the server last supplied or confirmed the held copy. A failed download does not move it. */
  readonly checkedAt: string;
  /** When the held copy arrived. */
  readonly fetchedAt: string;
  readonly validUntil?: string;
  readonly createdAt?: string;
}

/** What is noted about a held copy. It saves downloads and informs `status`; no verdict rests on it. */
export interface Sidecar extends FeedState, Download {
  readonly version: 1;
  /** The SHA-256 of the URL that the validators belong to, since the URL itself may hold a token. */
  readonly source: string;
}

const HEADER_VALUE = /^[\x20-\x7e\x80-\xff]{1,1024}$/;

/** Where a held copy really is: replacing a symbolic link would leave its readers with the old file. */
export function heldPath(file: string): string {
  return unlessMissing(() => realpathSync(file)) ?? file;
}

/** A held copy's own folder, for its sidecar, its lock and its download. Feeds that share a folder share no lock. */
export function stateFolder(file: string): string {
  const path = heldPath(file);
  return join(dirname(path), `.${basename(path)}.fedsign`);
}

/** The sidecar, if it is sound and describes the copy that has this SHA-256. */
export function readSidecar(file: string, sha256: string | undefined): Sidecar | undefined {
  const text = unlessMissing(() => readFileSync(join(stateFolder(file), 'state.json'), 'utf8'));
  let found: Partial<Record<keyof Sidecar, unknown>> | null;
  try {
    found = JSON.parse(text ?? 'null');
  } catch {
    return undefined;
  }
  if (found?.version !== 1 || sha256 === undefined || found.sha256 !== sha256) return undefined;
  const isTime = (value: unknown): boolean =>
    typeof value === 'string' && parseTime(value) !== undefined;
  const isHeader = (value: unknown): boolean =>
    typeof value === 'string' && HEADER_VALUE.test(value);
  const sound =
    [found.checkedAt, found.fetchedAt].every(isTime) &&
    [found.validUntil, found.createdAt].every((value) => value === undefined || isTime(value));
  const [etag, lastModified] = [found.etag, found.lastModified].map((value) =>
    isHeader(value) ? value : undefined,
  );
  return sound ? ({ ...found, etag, lastModified } as Sidecar) : undefined;
}

export function writeSidecar(file: string, sidecar: Sidecar): void {
  writeAtomically(
    join(stateFolder(file), 'state.json'),
    `${JSON.stringify(sidecar, undefined, 2)}\n`,
  );
}

/**
 * What the last successful download noted, or undefined if `file` is absent or is not the copy that it left.
 *
 * @example
 * const expiry = readFeedState('cache/edugain.xml')?.validUntil;
 */
export function readFeedState(file: string): FeedState | undefined {
  const sha256 = unlessMissing(() => sha256OfFile(file));
  const sidecar = readSidecar(file, sha256);
  if (!sidecar) return undefined;
  const { checkedAt, fetchedAt, validUntil, createdAt } = sidecar;
  return { checkedAt, fetchedAt, validUntil, createdAt };
}
