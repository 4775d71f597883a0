import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import type { Lent } from '../../core/base/files.js';
import { flushToDisk, renameDurably, temporaryBeside, writingTo } from '../../core/base/files.js';
import { MODES, setMode } from '../../core/base/modes.js';
import { type Extent, ExtentReader } from '../../core/base/spool.js';

const HEADER = /^([0-9a-f]{64}) ([0-9a-f]{8})\n$/;
const HEADER_BYTES = 74;

/**
 * The entities as they were signed, each after a line with its SHA-256 and its length. The index says which SHA-256 an
 * entity had, so this file needs no trust: a text that is missing or damaged only makes its entity's next change count
 * as significant. A ceremony appends what is new.
 */
export class SignedTexts {
  readonly #path: string;
  readonly #descriptor: number | undefined;
  readonly #reader: ExtentReader | undefined;
  readonly #extents = new Map<string, Extent>();
  readonly #live = new Set<string>();
  readonly writable: boolean;
  /** Where the file ended after the last ceremony. */
  #committed = 0;
  #size = 0;

  /** To write, the caller holds the lock on the state folder. */
  constructor(state: string, writable: boolean) {
    this.#path = join(state, 'entity-texts');
    this.writable = writable;
    if (!writable && !existsSync(this.#path)) return;
    this.#descriptor = openSync(this.#path, writable ? 'a+' : 'r', MODES.private.file);
    this.#reader = new ExtentReader(this.#descriptor);
    const { size } = fstatSync(this.#descriptor);
    while (this.#size + HEADER_BYTES <= size) {
      const [, digest, hex = ''] =
        HEADER.exec(
          this.#reader.read({ offset: this.#size, length: HEADER_BYTES }).toString('latin1'),
        ) ?? [];
      const length = Number.parseInt(hex, 16);
      if (!digest || this.#size + HEADER_BYTES + length > size) break;
      this.#list(digest, length);
    }
    this.#committed = this.#size;
    if (writable && this.#size < size) ftruncateSync(this.#descriptor, this.#size);
  }

  textWith(digest: string): Lent | undefined {
    const extent = this.#extents.get(digest);
    return extent && this.#reader?.read(extent);
  }

  /** Notes an entity of the request, to be kept if the ceremony ends in `commit`. */
  keep(digest: string, text: Buffer): void {
    const descriptor = this.#descriptor;
    this.#live.add(digest);
    if (!this.writable || descriptor === undefined || this.#extents.has(digest)) return;
    writingTo(this.#path, () =>
      writeFileSync(descriptor, Buffer.concat([headerOf(digest, text.length), text])),
    );
    this.#list(digest, text.length);
  }

  /** Before the journal's entry. */
  commit(): void {
    const descriptor = this.#descriptor;
    if (descriptor !== undefined) writingTo(this.#path, () => fsyncSync(descriptor));
    this.#committed = this.#size;
  }

  /** After the journal's entry: drops the texts of earlier ceremonies once they take up half the file. */
  compact(): void {
    const live = [...this.#extents].filter(([digest]) => this.#live.has(digest));
    const reader = this.#reader;
    if (
      !reader ||
      2 * live.reduce((sum, [, { length }]) => sum + HEADER_BYTES + length, 0) >= this.#size
    )
      return;
    const temporary = temporaryBeside(this.#path);
    writePieces(
      temporary,
      (function* () {
        for (const [digest, extent] of live)
          yield* [headerOf(digest, extent.length), reader.read(extent)];
      })(),
    );
    setMode(temporary, 'private');
    flushToDisk(temporary);
    renameDurably(temporary, this.#path);
  }

  /** Takes back whatever was not committed. */
  close(): void {
    if (this.#descriptor === undefined) return;
    if (this.writable && fstatSync(this.#descriptor).size > this.#committed)
      ftruncateSync(this.#descriptor, this.#committed);
    closeSync(this.#descriptor);
  }

  #list(digest: string, length: number): void {
    this.#extents.set(digest, { offset: this.#size + HEADER_BYTES, length });
    this.#size += HEADER_BYTES + length;
  }
}

function headerOf(digest: string, length: number): Buffer {
  return Buffer.from(`${digest} ${length.toString(16).padStart(8, '0')}\n`);
}
