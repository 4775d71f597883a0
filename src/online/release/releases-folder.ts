import { existsSync, lstatSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal, UsageError } from '../../core/base/errors.js';
import {
  remove,
  removeTemporaries,
  renameDurably,
  temporaryBeside,
} from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import { makeFolder, setMode } from '../../core/base/modes.js';
import {
  CURRENT_LINK,
  latestRelease,
  RELEASES_FOLDER,
  type Release,
  releaseIds,
} from '../../core/formats/release.js';
import type { Manifest } from '../../core/formats/request.js';
import { removeRelease } from './prune.js';
import { damagedFilesIn, type ListedFiles, listedFilesOf } from './release-sums.js';
import { Staging } from './staging.js';

/** The folder that holds releases/ and the link `current`, while this process holds its lock. */
export class ReleasesFolder {
  readonly #path: string;
  readonly current: string;
  /** What a new release follows. */
  readonly latest: Release | undefined;

  /** Runs `work` as the only process that may publish, once what a killed run has left is cleared away. */
  static open<T>(path: string, work: (releases: ReleasesFolder) => Promise<T>): Promise<T> {
    makePublicFolder(path);
    return withLock(path, () => work(new ReleasesFolder(path)));
  }

  private constructor(path: string) {
    this.#path = path;
    this.current = join(path, CURRENT_LINK);
    if (lstatSync(this.current, { throwIfNoEntry: false })?.isSymbolicLink() === false) {
      throw new UsageError(
        'file-exists',
        `${this.current} must be a symbolic link, and is not. Move it away.`,
      );
    }
    makePublicFolder(join(path, RELEASES_FOLDER));
    removeTemporaries(path);
    removeTemporaries(join(path, RELEASES_FOLDER));
    this.latest = latestRelease(path);
  }

  folderOf(id: string): string {
    return join(this.#path, RELEASES_FOLDER, id);
  }

  /** The release that was current when a request was built or, if that is gone, the latest. */
  releaseBefore({ previous }: Manifest): ListedFiles {
    const ending = previous && `-${previous.request.slice(0, 8)}`;
    const id = releaseIds(this.#path).findLast((one) => ending && one.endsWith(ending));
    const folder = id ? this.folderOf(id) : this.latest?.folder;
    return folder ? listedFilesOf(folder) : { folder: this.current, sums: new Map() };
  }

  /** Has `fill` write the release `id`, unless that is the latest one already. */
  async writeOnce(
    id: string,
    earlier: ListedFiles,
    fill: (staging: Staging) => Promise<void>,
  ): Promise<void> {
    const folder = this.folderOf(id);
    // A run that was killed before its switch left a release that never went out, with dates that say it did.
    if (existsSync(folder) && this.latest?.manifest.id !== id) removeRelease(folder);
    if (existsSync(folder)) return requireUndamaged(folder);
    const staging = new Staging(folder, earlier);
    try {
      await fill(staging);
      await staging.seal();
      renameDurably(staging.folder, folder);
    } finally {
      remove(staging.folder);
    }
  }

  switchTo(id: string): void {
    const link = temporaryBeside(this.current);
    symlinkSync(join(RELEASES_FOLDER, id), link);
    renameDurably(link, this.current);
  }
}

/** A folder that only its owner can enter was made under a strict umask. Any other mode is the operator's choice. */
function makePublicFolder(path: string): void {
  makeFolder(path, 'public');
  if ((statSync(path).mode & 0o077) === 0) setMode(path, 'public');
}

function requireUndamaged(folder: string): void {
  const [damaged] = damagedFilesIn(folder);
  if (!damaged) return;
  throw new Refusal(
    'bad-release',
    `${join(folder, damaged)} is missing or damaged. Remove that release's folder, and release again.`,
  );
}
