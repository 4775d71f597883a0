import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { CODE_HASH } from './code-hash.js';
import { remove } from './files.js';
import { sha256 } from './hash.js';
import { ExtentReader, ExtentWriter } from './spool.js';

type Entry<Facts> = [
  key: string,
  pack: string,
  offset: number,
  length: number,
  /** Where each part of the record starts in it, and the hash of each. */
  starts: readonly number[],
  hashes: readonly string[],
  Facts,
];

interface OpenPack {
  readonly descriptor: number;
  readonly size: number;
  readonly reader: ExtentReader;
}

const INDEX = 'index';
const OUR_FILE = /^[0-9a-f]{16}\.(?:pack|tmp)$/;

/**
 * Every cache is one of these. It keeps records that can be made again: their bytes in a few pack
 * files, which never change, and small facts in an index, which is replaced whole. The index and
 * each record carry a hash, so damage only makes a record missing, and the index's hash covers
 * CODE_HASH, so other code finds none. For that reason nothing is locked or flushed, and a failure
 * to read or write is no error. Of two processes that save at once, one loses its additions.
 */
export class PackedStore<Facts> {
  readonly #folder: string;
  readonly #packs = new Map<string, OpenPack>();
  readonly #loaded = new Map<string, Entry<Facts>>();
  readonly #used = new Map<string, Entry<Facts>>();
  readonly #newPack = randomBytes(8).toString('hex');
  #output: { descriptor: number; writer: ExtentWriter } | undefined;
  /** Why nothing more is written, for a caller that wants to warn of it. */
  writeError: unknown;

  /** Starts empty. */
  constructor(folder: string) {
    this.#folder = folder;
  }

  /** Whether anything was loaded. */
  get hasRecords(): boolean {
    return this.#packs.size > 0;
  }

  /** Returns `hasRecords`. Packs are opened now, since another process may remove them. */
  load(): boolean {
    attempt(() => {
      const file = fs.readFileSync(join(this.#folder, INDEX));
      const body = file.subarray(64);
      if (file.toString('latin1', 0, 64) !== checksumOf(body)) return;
      for (const entry of JSON.parse(body.toString()) as Entry<Facts>[])
        this.#loaded.set(entry[0], entry);
    });
    for (const name of packsOf(this.#loaded)) {
      attempt(() => {
        const descriptor = fs.openSync(join(this.#folder, `${name}.pack`), 'r');
        const { size } = fs.fstatSync(descriptor);
        this.#packs.set(name, { descriptor, size, reader: new ExtentReader(descriptor) });
      });
    }
    return this.hasRecords;
  }

  /**
   * The part that begins at `start` of a record that was loaded, if that part is intact. By default
   * it is the last, which for most records is all. Its bytes last only until the next call.
   */
  get(key: string, start?: number): { facts: Facts; bytes: Buffer } | undefined {
    const entry = this.#loaded.get(key);
    const bytes = entry && this.#partOf(entry, start);
    if (!entry || !bytes) return undefined;
    if (!this.#used.has(key)) this.#used.set(key, entry);
    return { facts: entry[6], bytes };
  }

  /**
   * Adds a record, or replaces one that is damaged. A key must always stand for the same record.
   * `starts` cuts it into parts that can be read one by one.
   */
  put(key: string, facts: Facts, bytes: Buffer, starts: readonly number[] = [0]): void {
    if (this.#used.get(key)?.[1] === this.#newPack) return;
    if (this.#loaded.get(key)?.[4].every((start) => this.get(key, start))) return;
    const hashes = starts.map((start, index) => sha256(bytes.subarray(start, starts[index + 1])));
    this.#tryToWrite(() => this.#append(key, bytes, starts, hashes, facts));
  }

  /** Leaves in the folder the records that were got or put, and no others. */
  save(): void {
    this.#tryToWrite(() => {
      if (this.#output || this.#used.size !== this.#loaded.size || this.#used.size === 0) {
        this.#mergePacks();
        this.#writeIndex();
      }
      const kept = packsOf(this.#used);
      this.#removeFiles((name) => !kept.has(name.replace(/\.pack$/, '')));
    });
  }

  close(): void {
    for (const { descriptor } of this.#packs.values()) fs.closeSync(descriptor);
    if (!this.#output) return;
    const { descriptor } = this.#output;
    attempt(() => fs.closeSync(descriptor));
    attempt(() => remove(this.#path('tmp')));
  }

  /**
   * Moves into the new pack the records of each pack that is mostly unused, or not much larger than
   * the new one. The number of packs then grows with the logarithm of the size, and a large pack is
   * seldom written again.
   */
  #mergePacks(): void {
    const inUse = new Map<string, number>();
    for (const [, pack, , length] of this.#used.values())
      inUse.set(pack, (inUse.get(pack) ?? 0) + length);
    let newSize = inUse.get(this.#newPack) ?? 0;
    for (const [name, used] of [...inUse].sort(([, a], [, b]) => a - b)) {
      const pack = this.#packs.get(name);
      if (!pack || (used > 2 * newSize && 2 * used >= pack.size)) continue;
      for (const [key, from, offset, length, ...rest] of this.#used.values())
        if (from === name) this.#append(key, pack.reader.read({ offset, length }), ...rest);
      newSize += used;
    }
  }

  #writeIndex(): void {
    if (this.#output) {
      this.#output.writer.flush();
      fs.renameSync(this.#path('tmp'), this.#path('pack'));
    }
    const body = Buffer.from(JSON.stringify([...this.#used.values()]));
    try {
      fs.writeFileSync(this.#path('tmp'), checksumOf(body), { flag: 'wx' });
      fs.appendFileSync(this.#path('tmp'), body);
      fs.renameSync(this.#path('tmp'), join(this.#folder, INDEX));
    } catch (error) {
      for (const ending of ['tmp', 'pack'] as const) remove(this.#path(ending));
      throw error;
    }
  }

  #append(
    key: string,
    bytes: Buffer,
    ...rest: [readonly number[], readonly string[], Facts]
  ): void {
    if (!this.#output) {
      fs.mkdirSync(this.#folder, { recursive: true });
      // Runs that are killed again and again must not fill the disk.
      this.#removeFiles((name) => name.endsWith('.tmp'));
      const descriptor = fs.openSync(this.#path('tmp'), 'wx');
      this.#output = { descriptor, writer: new ExtentWriter(descriptor) };
    }
    const { offset, length } = this.#output.writer.add(bytes);
    this.#used.set(key, [key, this.#newPack, offset, length, ...rest]);
  }

  #partOf(
    [, pack, offset, length, starts, hashes]: Entry<Facts>,
    start = starts.at(-1) ?? 0,
  ): Buffer | undefined {
    const index = starts.indexOf(start);
    const extent = { offset: offset + start, length: (starts[index + 1] ?? length) - start };
    const bytes = attempt(() => this.#packs.get(pack)?.reader.read(extent));
    return bytes && sha256(bytes) === hashes[index] ? bytes : undefined;
  }

  #removeFiles(isUnwanted: (name: string) => boolean): void {
    for (const name of fs.readdirSync(this.#folder))
      if (OUR_FILE.test(name) && isUnwanted(name)) remove(join(this.#folder, name));
  }

  #tryToWrite(step: () => void): void {
    try {
      if (!this.writeError) step();
    } catch (error) {
      this.writeError = error;
    }
  }

  #path(ending: 'pack' | 'tmp'): string {
    return join(this.#folder, `${this.#newPack}.${ending}`);
  }
}

function checksumOf(index: Buffer): string {
  return sha256(CODE_HASH + sha256(index));
}

function packsOf(entries: ReadonlyMap<string, Entry<unknown>>): Set<string> {
  return new Set(Array.from(entries.values(), ([, pack]) => pack));
}

/** What a step on the disk returns, or undefined if it fails. */
function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch {
    return undefined;
  }
}
