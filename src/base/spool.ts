import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryBeside, writingTo } from './files.js';

export interface Extent {
  readonly offset: number;
  readonly length: number;
}

export function readExtent(descriptor: number, { offset, length }: Extent): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  if (readSync(descriptor, bytes, 0, length, offset) !== length) throw new Error('a file ended before its last record');
  return bytes;
}

/**
 * Scratch space on disk for what is too large to hold in memory. The file has no name once it is open, so nothing
 * can swap it between writing and reading, and a crash leaves nothing behind.
 */
export class Spool {
  readonly #folder: string;
  readonly #descriptor: number;
  #size = 0;

  constructor(folder: string) {
    const path = temporaryBeside(join(folder, 'spool'));
    this.#folder = folder;
    this.#descriptor = openSync(path, 'ax+', 0o600);
    unlinkSync(path);
  }

  add(bytes: Uint8Array): Extent {
    writingTo(this.#folder, () => writeFileSync(this.#descriptor, bytes));
    const extent = { offset: this.#size, length: bytes.length };
    this.#size += bytes.length;
    return extent;
  }

  read(extent: Extent): Buffer {
    return readExtent(this.#descriptor, extent);
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
