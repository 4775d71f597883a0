import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryBeside, writingTo } from './files.js';

export interface Extent {
  readonly offset: number;
  readonly length: number;
}

/** Reads parts of a file into one buffer, since fresh memory costs more than the reading. */
export class ExtentReader {
  readonly #descriptor: number;
  #buffer = Buffer.alloc(0);

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  /** The bytes last only until the next read. */
  read({ offset, length }: Extent): Buffer {
    if (length > this.#buffer.length) this.#buffer = Buffer.allocUnsafe(2 * length);
    if (readSync(this.#descriptor, this.#buffer, 0, length, offset) !== length)
      throw new Error('a file ended before its last record');
    return this.#buffer.subarray(0, length);
  }
}

/**
 * Scratch space on disk for what is too large to hold in memory. The file has no name once it is open, so nothing
 * can swap it between writing and reading, and a crash leaves nothing behind.
 */
export class Spool {
  readonly #folder: string;
  readonly #descriptor: number;
  readonly #reader: ExtentReader;
  #size = 0;

  constructor(folder: string) {
    const path = temporaryBeside(join(folder, 'spool'));
    this.#folder = folder;
    this.#descriptor = openSync(path, 'ax+', 0o600);
    this.#reader = new ExtentReader(this.#descriptor);
    unlinkSync(path);
  }

  add(bytes: Uint8Array): Extent {
    writingTo(this.#folder, () => writeFileSync(this.#descriptor, bytes));
    const extent = { offset: this.#size, length: bytes.length };
    this.#size += bytes.length;
    return extent;
  }

  /** The bytes last only until the next read. */
  read(extent: Extent): Buffer {
    return this.#reader.read(extent);
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
