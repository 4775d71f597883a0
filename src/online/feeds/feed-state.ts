import { chmodSync, chownSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Refusal, systemCode } from '../../core/base/errors.js';
import {
  chunksOf,
  renameDurably,
  sha256OfFile,
  unlessMissing,
  writeAtomically,
} from '../../core/base/files.js';
import { parseTime } from '../../core/base/time.js';
import type { EditionDates } from '../../core/entities/editions.js';
import { creationInstantIn } from '../../core/signature/signed-document.js';
import { NS } from '../../core/xml/namespaces.js';
import { readXml } from '../../core/xml/reader.js';
import { attributeOf, childNamed, isElement, isNamed } from '../../core/xml/tree.js';
import type { Download } from './download.js';

/** The dates that a file claims, read from its first elements and not verified. */
export async function claimedEdition(file: string): Promise<EditionDates> {
  let validUntil: string | undefined;
  try {
    for await (const { kind, node, depth } of readXml(chunksOf(file), { name: file })) {
      if (!isElement(node) || isNamed(node, NS.ds, 'Signature')) continue;
      if (depth > 0 || kind === 'close') return { validUntil, createdAt: creationInstantIn(node) };
      validUntil = attributeOf(node, 'validUntil');
      if (kind === 'node')
        return { validUntil, createdAt: creationInstantIn(childNamed(node, NS.md, 'Extensions')) };
    }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
  return {};
}

/** Puts `download` in the place of `file` in one step, for the same readers as before. */
export function replaceHeld(download: string, file: string): void {
  const before = statSync(file, { throwIfNoEntry: false });
  if (before) {
    // Only root may give a file away, but its owner may still hand it to a group of theirs.
    if (!tryToChown(download, before.uid, before.gid)) tryToChown(download, -1, before.gid);
    chmodSync(download, before.mode & 0o777);
  }
  renameDurably(download, file);
}

function tryToChown(path: string, uid: number, gid: number): boolean {
  try {
    chownSync(path, uid, gid);
    return true;
  } catch (error) {
    if (systemCode(error) === 'EPERM' || systemCode(error) === 'EINVAL') return false;
    throw error;
  }
}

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
  /** The `resourceId` of the URL that was asked for. */
  readonly source: string;
  /** The copy's inode, size and times. While they stay the same, it need not be hashed again. */
  readonly stamp?: string;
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

function sidecarPath(file: string): string {
  return join(stateFolder(file), 'state.json');
}

export interface HeldCopy {
  readonly sha256: string;
  /** Absent unless it is sound and describes this very copy. */
  readonly sidecar?: Sidecar;
}

/** What is known of the copy in `file`, or undefined if there is none. */
export function inspectHeld(file: string): HeldCopy | undefined {
  const sidecar = readSidecar(file);
  if (sidecar && isUntouched(file, sidecar)) return { sha256: sidecar.sha256, sidecar };
  const sha256 = unlessMissing(() => sha256OfFile(file));
  if (sha256 === undefined) return undefined;
  return { sha256, sidecar: sidecar?.sha256 === sha256 ? sidecar : undefined };
}

function stampOf(file: string): string | undefined {
  const found = statSync(file, { bigint: true, throwIfNoEntry: false });
  return found && [found.ino, found.size, found.mtimeNs, found.ctimeNs].join(' ');
}

function isUntouched(file: string, { stamp }: Sidecar): boolean {
  if (stamp === undefined || stamp !== stampOf(file)) return false;
  // File times are coarse: a change in the same tick as the sidecar was written would leave the stamp as it is.
  return statSync(file).ctimeMs < statSync(sidecarPath(file)).mtimeMs;
}

function readSidecar(file: string): Sidecar | undefined {
  const text = unlessMissing(() => readFileSync(sidecarPath(file), 'utf8'));
  let found: Partial<Record<keyof Sidecar, unknown>> | null;
  try {
    found = JSON.parse(text ?? 'null');
  } catch {
    return undefined;
  }
  if (found?.version !== 1 || typeof found.sha256 !== 'string') return undefined;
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
  const resource = found.resource ?? found.source;
  return sound ? ({ ...found, etag, lastModified, resource } as Sidecar) : undefined;
}

export function writeSidecar(file: string, sidecar: Sidecar): void {
  writeAtomically(
    sidecarPath(file),
    `${JSON.stringify({ ...sidecar, stamp: stampOf(file) }, undefined, 2)}\n`,
  );
}

/**
 * What the last successful download noted, or undefined if `file` is absent or is not the copy that it left.
 *
 * @example
 * const expiry = readFeedState('cache/edugain.xml')?.validUntil;
 */
export function readFeedState(file: string): FeedState | undefined {
  const sidecar = inspectHeld(file)?.sidecar;
  if (!sidecar) return undefined;
  const { checkedAt, fetchedAt, validUntil, createdAt } = sidecar;
  return { checkedAt, fetchedAt, validUntil, createdAt };
}
