import { createReadStream, createWriteStream, linkSync, lstatSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { systemCode } from '../../core/base/errors.js';
import { writePieces } from '../../core/base/file-writer.js';
import {
  flushMeanwhile,
  flushToDisk,
  sha256OfFile,
  temporaryBeside,
} from '../../core/base/files.js';
import { MODES, makeFolder, setMode } from '../../core/base/modes.js';
import { SUMS_FILE } from '../../core/formats/release.js';
import type { ListedFiles } from './release-sums.js';

/**
 * Makes a hard link to a file of an earlier release, and says whether it did. It does not if the file
 * is not public, or lacks a `hash` that is given, or if the file system has no such links.
 */
export function linkPublicFile(source: string, link: string, hash?: string): boolean {
  try {
    const status = lstatSync(source);
    if (!status.isFile() || (status.mode & 0o7777) !== MODES.public.file) return false;
    if (hash !== undefined && sha256OfFile(source) !== hash) return false;
    linkSync(source, link);
    return true;
  } catch (error) {
    if (systemCode(error)) return false;
    throw error;
  }
}

const FLUSHES_AT_ONCE = 32;

/**
 * A release while it is written: a hidden folder beside its final place, with the hash of each file
 * in it. Everything in it is public, whatever the umask.
 */
export class Staging {
  readonly folder: string;
  readonly #earlier: ListedFiles;
  readonly #sums = new Map<string, string>();
  readonly #folders = new Set(['.']);
  readonly #linked = new Set<string>();
  readonly #unflushed = new Set<string>();
  readonly #flushes: Promise<void>[] = [];

  /** A file that is the same as in the release `earlier` takes no room of its own. */
  constructor(destination: string, earlier: ListedFiles) {
    this.folder = temporaryBeside(destination);
    this.#earlier = earlier;
    makeFolder(this.folder, 'public');
  }

  makeFolder(name: string): void {
    if (this.#folders.has(name)) return;
    this.makeFolder(dirname(name));
    makeFolder(join(this.folder, name), 'public');
    this.#folders.add(name);
  }

  write(name: string, pieces: Iterable<string | Uint8Array>): string {
    this.makeFolder(dirname(name));
    const path = join(this.folder, name);
    const hash = writePieces(path, pieces, 'public');
    this.#sums.set(name, hash);
    this.#flush(name);
    return hash;
  }

  /** Takes in a file that something else has written into the folder. */
  adopt(name: string, hash: string): void {
    setMode(join(this.folder, name), 'public');
    this.#sums.set(name, hash);
    this.#flush(name);
  }

  /** Takes in a link to a file of the earlier release. */
  adoptLink(name: string, hash: string): void {
    this.#sums.set(name, hash);
    this.#linked.add(name);
  }

  async writeGzipTwin(name: string): Promise<void> {
    const path = join(this.folder, name);
    const large = { highWaterMark: 1024 * 1024 };
    await pipeline(
      createReadStream(path, large),
      createGzip({ chunkSize: large.highWaterMark }),
      createWriteStream(`${path}.gz`, { flags: 'wx' }),
    );
    this.adopt(`${name}.gz`, sha256OfFile(`${path}.gz`));
  }

  /** Writes SHA256SUMS, and returns once everything would survive a power cut. */
  async seal(): Promise<void> {
    for (const [name, hash] of this.#sums)
      if (!this.#linked.has(name)) this.#linkIfUnchanged(name, hash);
    // Every name is ASCII, so this is the order of their bytes.
    const names = [...this.#sums.keys()].sort();
    this.write(
      SUMS_FILE,
      names.map((name) => `${this.#sums.get(name)}  ${name}\n`),
    );
    const unflushed = this.#unflushed.values();
    const flushSome = async (): Promise<void> => {
      for (const name of unflushed) await flushMeanwhile(join(this.folder, name));
    };
    await Promise.all([...this.#flushes, ...Array.from({ length: FLUSHES_AT_ONCE }, flushSome)]);
    for (const name of this.#folders) flushToDisk(join(this.folder, name));
  }

  /** The first few files, which are the large ones, go to disk while the rest are written. */
  #flush(name: string): void {
    if (this.#flushes.length >= FLUSHES_AT_ONCE) this.#unflushed.add(name);
    else {
      const flush = flushMeanwhile(join(this.folder, name));
      // `seal` reports a failure.
      flush.catch(() => undefined);
      this.#flushes.push(flush);
    }
  }

  #linkIfUnchanged(name: string, hash: string): void {
    if (this.#earlier.sums.get(name) !== hash) return;
    const path = join(this.folder, name);
    const link = temporaryBeside(path);
    if (!linkPublicFile(join(this.#earlier.folder, name), link, hash)) return;
    renameSync(link, path);
    this.#unflushed.delete(name);
  }
}
