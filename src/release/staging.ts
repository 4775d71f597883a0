import { createReadStream, createWriteStream, mkdirSync, readdirSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { writePieces } from '../base/file-writer.js';
import { flushToDisk, sha256OfFile, temporaryBeside } from '../base/files.js';
import { byCodePoint } from '../base/text.js';
import { SUMS_FILE } from '../formats/release.js';

const FLUSHES_AT_ONCE = 32;

/** A release while it is written: a hidden folder beside its final place, with the hash of each file in it. */
export class Staging {
  readonly folder: string;
  readonly #sums = new Map<string, string>();
  readonly #unflushed: string[] = [];

  constructor(destination: string) {
    this.folder = temporaryBeside(destination);
    mkdirSync(this.folder, { recursive: true });
  }

  write(name: string, pieces: Iterable<string | Uint8Array>): string {
    const path = join(this.folder, name);
    mkdirSync(dirname(path), { recursive: true });
    const hash = writePieces(path, pieces);
    this.#sums.set(name, hash);
    return hash;
  }

  /** Takes in a file that something else has written into the folder. */
  adopt(name: string, hash: string): void {
    this.#sums.set(name, hash);
    this.#unflushed.push(name);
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
    const lines = [...this.#sums]
      .sort(([a], [b]) => byCodePoint(a, b))
      .map(([name, hash]) => `${hash}  ${name}\n`);
    this.write(SUMS_FILE, lines);
    const flushSome = async (): Promise<void> => {
      for (let name = this.#unflushed.pop(); name !== undefined; name = this.#unflushed.pop()) {
        const file = await open(join(this.folder, name));
        await file.sync().finally(() => file.close());
      }
    };
    await Promise.all(Array.from({ length: FLUSHES_AT_ONCE }, flushSome));
    for (const entry of readdirSync(this.folder, { withFileTypes: true }))
      if (entry.isDirectory()) flushToDisk(join(this.folder, entry.name));
    flushToDisk(this.folder);
  }
}
