import { createHash } from 'node:crypto';
import { closeSync, writeFileSync } from 'node:fs';
import { createFile, writingTo } from './files.js';
import type { Visibility } from './modes.js';

const BUFFER_BYTES = 256 * 1024;

/** Writes a new file in large pieces, and hashes it on the way. The caller flushes it to disk. */
export class FileWriter {
  readonly path: string;
  #descriptor: number | undefined;
  readonly #hash = createHash('sha256');
  readonly #buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  #used = 0;

  /** With `visibility` the file has that mode, whatever the umask. */
  constructor(path: string, visibility?: Visibility) {
    this.path = path;
    this.#descriptor = createFile(path, visibility);
  }

  write(data: string | Uint8Array): void {
    const most = typeof data === 'string' ? data.length * 3 : data.length;
    if (this.#used + most > BUFFER_BYTES) this.#drain();
    if (most > BUFFER_BYTES) this.#send(typeof data === 'string' ? Buffer.from(data) : data);
    else if (typeof data === 'string') this.#used += this.#buffer.write(data, this.#used);
    else {
      this.#buffer.set(data, this.#used);
      this.#used += data.length;
    }
  }

  /** Closes the file and returns its SHA-256. */
  finish(): string {
    this.#drain();
    writingTo(this.path, () => this.close());
    return this.#hash.digest('hex');
  }

  /** Releases the file, finished or not. */
  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) closeSync(descriptor);
  }

  #drain(): void {
    this.#send(this.#buffer.subarray(0, this.#used));
    this.#used = 0;
  }

  #send(bytes: Uint8Array): void {
    this.#hash.update(bytes);
    writingTo(this.path, () => writeFileSync(this.#open(), bytes));
  }

  #open(): number {
    if (this.#descriptor === undefined) throw new Error(`${this.path} is closed`);
    return this.#descriptor;
  }
}

/** Writes a new file and returns its SHA-256. The caller flushes it to disk. */
export function writePieces(
  path: string,
  pieces: Iterable<string | Uint8Array>,
  visibility?: Visibility,
): string {
  const file = new FileWriter(path, visibility);
  try {
    for (const piece of pieces) file.write(piece);
    return file.finish();
  } finally {
    file.close();
  }
}
