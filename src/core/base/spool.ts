import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import type { Lent } from './files.js';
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

  read({ offset, length }: Extent): Lent {
    if (length > this.#buffer.length) this.#buffer = Buffer.allocUnsafe(2 * length);
    if (readSync(this.#descriptor, this.#buffer, 0, length, offset) !== length)
      throw new Error('a file ended before its last record');
    return this.#buffer.subarray(0, length);
  }
}

/** Adds records to the end of an empty file, many to a write. */
export class ExtentWriter {
  readonly #descriptor: number;
  readonly #buffer = Buffer.allocUnsafe(256 * 1024);
  #buffered = 0;
  /** The bytes that have reached the file. */
  written = 0;

  constructor(descriptor: number) {
    this.#descriptor = descriptor;
  }

  add(bytes: Uint8Array): Extent {
    if (this.#buffered + bytes.length > this.#buffer.length) this.flush();
    const extent = { offset: this.written + this.#buffered, length: bytes.length };
    if (bytes.length > this.#buffer.length) this.#write(bytes);
    else {
      this.#buffer.set(bytes, this.#buffered);
      this.#buffered += bytes.length;
    }
    return extent;
  }

  flush(): void {
    this.#write(this.#buffer.subarray(0, this.#buffered));
    this.#buffered = 0;
  }

  #write(bytes: Uint8Array): void {
    // By position, so that a write that failed half way can be tried again.
    for (let at = 0; at < bytes.length; )
      at += writeSync(this.#descriptor, bytes, at, bytes.length - at, this.written + at);
    this.written += bytes.length;
  }
}

/**
 * Scratch space on disk for what is too large to hold in memory. The file has no name once it is
 * open, so nothing can swap it between writing and reading, and a crash leaves nothing behind.
 */
export class Spool {
  readonly #folder: string;
  readonly #descriptor: number;
  readonly #reader: ExtentReader;
  readonly #writer: ExtentWriter;

  constructor(folder: string) {
    const path = temporaryBeside(join(folder, 'spool'));
    this.#folder = folder;
    this.#descriptor = openSync(path, 'wx+', 0o600);
    this.#reader = new ExtentReader(this.#descriptor);
    this.#writer = new ExtentWriter(this.#descriptor);
    unlinkSync(path);
  }

  add(bytes: Uint8Array): Extent {
    return writingTo(this.#folder, () => this.#writer.add(bytes));
  }

  /** Returns what reads the text back, and holds on to nothing else. */
  addText(bytes: Uint8Array): () => string {
    const extent = this.add(bytes);
    return () => this.read(extent).toString();
  }

  /** Writes what was added, so that a full disk shows now and not at a later read. */
  flush(): void {
    writingTo(this.#folder, () => this.#writer.flush());
  }

  read(extent: Extent): Lent {
    if (extent.offset + extent.length > this.#writer.written) this.flush();
    return this.#reader.read(extent);
  }

  close(): void {
    closeSync(this.#descriptor);
  }
}
