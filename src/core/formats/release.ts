import { readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { unlessMissing } from '../base/files.js';
import { ifNamedFileOpens } from '../base/named-files.js';
import type { Holder, KeyPurpose } from '../entities/summary.js';
import type { FormatVersion } from './release-layout.js';
import { RELEASE_FILE } from './release-layout.js';
import type { Envelope } from './response.js';
import { parseJson } from './schema.js';
import type { Strip } from './strip-settings.js';
import { readUntrusted } from './untrusted-files.js';

export {
  MDQ_FOLDER,
  mdqTreesOf,
  NEXT_FOLDER,
  RELEASE_FILE,
  SUMS_FILE,
  TRUST_FOLDER,
} from './release-layout.js';
export const CURRENT_LINK = 'current';
export const RELEASES_FOLDER = 'releases';

const RELEASE_ID = /^\d{8}T\d{6}\.\d{3}Z-[0-9a-f]{8}$/;
const MOST_RELEASE_FILE_BYTES = 400 * 1024 * 1024;

export interface PastRelease {
  readonly id: string;
  readonly releasedAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
  readonly entities: number;
  readonly idps: number;
  readonly sps: number;
  /** Of each aggregate file that it published, by its path in the release, such as next/all.xml. */
  readonly sha256?: Readonly<Record<string, string>>;
}

export interface ReleasedTree {
  readonly aggregate: string;
  readonly key: string;
  readonly path: string;
  /** When the first of its documents expires, if that is before the release does. */
  readonly validUntil?: string;
}

export interface KeyChange {
  readonly entityID: string;
  /** Whether we registered the entity. */
  readonly own: boolean;
  readonly role: Holder;
  readonly use: KeyPurpose;
  readonly fingerprint: string;
  readonly change: 'added' | 'removed';
  /** The keys that the role held for this use before an addition, or after a removal. */
  readonly others: readonly string[];
  /** When the release that made the change went out. */
  readonly at: string;
  /** When consumers that refresh as they are told have it. */
  readonly probably: string;
  /** When the last release without it expires. */
  readonly certainly: string;
}

/** release.json. It carries its history forward, so that nothing is lost when older releases are removed. */
export interface ReleaseManifest {
  readonly version: FormatVersion;
  readonly id: string;
  readonly publisher: string;
  readonly request: string;
  readonly createdAt: string;
  readonly releasedAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
  readonly aggregates: readonly {
    readonly name: string;
    readonly entities: number;
    readonly key: string;
    readonly sha256: string;
    /** If it has its own. */
    readonly validUntil?: string;
    readonly strip?: Strip;
  }[];
  /** The first MDQ tree. `mdqTreesOf` lists them all, whatever the version. */
  readonly mdq?: { readonly aggregate: string; readonly key: string };
  readonly mdqTrees?: readonly ReleasedTree[];
  /** The key that signed the copy of every aggregate and MDQ tree under next/. */
  readonly parallel?: { readonly key: string };
  readonly record: Envelope;
  readonly index: string;
  readonly history: readonly PastRelease[];
  readonly keyChanges: readonly KeyChange[];
}

export interface Release {
  /** With links resolved, so that it stays this release when `current` moves on. */
  readonly folder: string;
  readonly manifest: ReleaseManifest;
}

/** Sorts as the requests were made. */
export function releaseId(createdAt: string, requestHash: string): string {
  return `${new Date(createdAt).toISOString().replace(/[-:]/g, '')}-${requestHash.slice(0, 8)}`;
}

export function readRelease(path: string): Release {
  const folder = ifNamedFileOpens(path, 'release', () => realpathSync(path));
  const file = join(folder, RELEASE_FILE);
  return {
    folder,
    manifest: parseJson(
      readUntrusted(file, MOST_RELEASE_FILE_BYTES, 'bad-release'),
      'release',
      file,
      'bad-release',
    ),
  };
}

/** The IDs of the releases that are kept, oldest first. */
export function releaseIds(releases: string): string[] {
  return (unlessMissing(() => readdirSync(join(releases, RELEASES_FOLDER))) ?? [])
    .filter((name) => RELEASE_ID.test(name))
    .sort();
}

function currentRelease(releases: string): Release | undefined {
  const folder = unlessMissing(() => realpathSync(join(releases, CURRENT_LINK)));
  return folder === undefined ? undefined : readRelease(folder);
}

/** What a new release follows: the current one or, if the link is lost, the newest. */
export function latestRelease(releases: string): Release | undefined {
  const newest = releaseIds(releases).at(-1);
  return (
    currentRelease(releases) ??
    (newest ? readRelease(join(releases, RELEASES_FOLDER, newest)) : undefined)
  );
}

export function requireCurrentRelease(releases: string): Release {
  const release = currentRelease(releases);
  if (release) return release;
  throw new Refusal(
    'no-release',
    `There is no release at ${join(releases, CURRENT_LINK)}. Build, sign and release one first.`,
  );
}
