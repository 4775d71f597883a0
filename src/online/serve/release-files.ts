import { closeSync, constants, fstatSync, openSync, readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '../../core/base/errors.js';
import { unlessMissing } from '../../core/base/files.js';
import { CURRENT_LINK, type Release, requireCurrentRelease } from '../../core/formats/release.js';
import { servedTrees } from '../release/served-paths.js';
import { type Route, routeOf } from './routes.js';

/** An open file stays whole, though its release be removed. The receiver closes `descriptor`. */
export interface OpenFile {
  readonly path: string;
  readonly descriptor: number;
  readonly size: number;
  /** The descriptor is that of the file's .gz twin. */
  readonly compressed: boolean;
}

export interface Found {
  readonly release: Release;
  readonly route: Route;
  readonly file?: OpenFile;
}

const NO_SUCH_FILE = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP']);

/** The files of whichever release is current when they are asked for. */
export class ReleaseFiles {
  readonly #releases: string;
  #last: Release | undefined;

  constructor(releases: string) {
    this.#releases = releases;
  }

  current(): Release {
    if (!this.#last || this.#last.folder !== this.#currentFolder())
      this.#last = requireCurrentRelease(this.#releases);
    return this.#last;
  }

  /** A miss or a failure counts only if `current` has stayed put: the release may have been removed under us. */
  open(target: string, gzip: boolean): Found {
    for (;;) {
      const folder = this.#currentFolder();
      try {
        const release = this.current();
        const route = routeOf(target, servedTrees(release.manifest));
        const path = pathOf(route, release);
        const file = path ? openFile(release.folder, path, gzip) : undefined;
        if (file || folder === this.#currentFolder()) return { release, route, file };
      } catch (error) {
        if (folder === this.#currentFolder()) throw error;
      }
    }
  }

  #currentFolder(): string | undefined {
    const resolve = (): string | undefined =>
      unlessMissing(() => realpathSync(join(this.#releases, CURRENT_LINK)));
    // The link can be read just before it moves, and followed just after its target has gone.
    return resolve() ?? resolve();
  }
}

function pathOf(route: Route, { folder, manifest }: Release): string | undefined {
  if (route.kind === 'file') return route.path;
  if (route.kind !== 'all-entities') return undefined;
  const tree = servedTrees(manifest).find(({ path }) => path === route.tree);
  // The SAML profile (3.1.2) forbids an EntitiesDescriptor around a single entity.
  return tree?.entities === 1
    ? `${tree.path}/${readdirSync(join(folder, tree.path))[0]}`
    : tree?.aggregateFile;
}

function openFile(folder: string, path: string, gzip: boolean): OpenFile | undefined {
  for (const compressed of gzip && !path.endsWith('.gz') ? [true, false] : [false]) {
    const descriptor = openUnlinked(join(folder, compressed ? `${path}.gz` : path));
    if (descriptor === undefined) continue;
    const status = fstatSync(descriptor);
    if (status.isFile()) return { path, descriptor, size: status.size, compressed };
    closeSync(descriptor);
  }
  return undefined;
}

/** A release holds no links, and one that was put there could lead out of it. */
function openUnlinked(file: string): number | undefined {
  try {
    if (realpathSync(file) !== file) return undefined;
    return openSync(file, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  } catch (error) {
    if (NO_SUCH_FILE.has(systemCode(error) ?? '')) return undefined;
    throw error;
  }
}
