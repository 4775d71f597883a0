import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { remove } from './files.js';
import { sha256 } from './hash.js';
import { ExtentReader, ExtentWriter } from './spool.js';

type Entry<Facts> = [
  key: string,
  pack: string,
  offset: number,
  length: number,
  hash: string,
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
 * Keeps records that can be made again: their bytes in a few pack files, which never change, and
 * small facts in an index, which is replaced whole. The index and each record carry a hash, so
 * damage only makes a record missing. For that reason nothing is locked or flushed, and a failure
 * to read or write is no error. Of two processes that save at once, one loses its additions.
 */
export class PackedStore<Facts> {
  readonly #folder: string;
  readonly #version: string;
  readonly #packs = new Map<string, OpenPack>();
  readonly #loaded = new Map<string, Entry<Facts>>();
  readonly #used = new Map<string, Entry<Facts>>();
  readonly #newPack = randomBytes(8).toString('hex');
  #output: { descriptor: number; writer: ExtentWriter } | undefined;
  #unwritable = false;

  /** Starts empty. An index that was saved under another `version` is never loaded. */
  constructor(folder: string, version: string) {
    this.#folder = folder;
    this.#version = version;
  }

  /**
   * Returns whether the folder had any record. Packs are opened now, since another process may
   * remove them.
   */
  load(): boolean {
    attempt(() => {
      const file = fs.readFileSync(join(this.#folder, INDEX));
      const body = file.subarray(64);
      if (file.toString('latin1', 0, 64) !== this.#checksum(body)) return;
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
    return this.#packs.size > 0;
  }

  /** A record that was loaded and is intact. Its bytes last only until the next call. */
  get(key: string): { facts: Facts; bytes: Buffer } | undefined {
    const entry = this.#loaded.get(key);
    const bytes = entry && attempt(() => this.#bytesOf(entry));
    if (!entry || !bytes || sha256(bytes) !== entry[4]) return undefined;
    this.#used.set(key, entry);
    return { facts: entry[5], bytes };
  }

  /** A key must always stand for the same record. */
  put(key: string, facts: Facts, bytes: Buffer): void {
    if (this.#unwritable || this.#used.has(key) || this.get(key)) return;
    this.#unwritable = !attempt(() => this.#append(key, bytes, sha256(bytes), facts));
  }

  /** Leaves in the folder the records that were got or put, and no others. */
  save(): void {
    if (this.#unwritable) return;
    attempt(() => {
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
      for (const [key, from, offset, length, hash, facts] of this.#used.values())
        if (from === name) this.#append(key, pack.reader.read({ offset, length }), hash, facts);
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
      fs.writeFileSync(this.#path('tmp'), this.#checksum(body), { flag: 'wx' });
      fs.appendFileSync(this.#path('tmp'), body);
      fs.renameSync(this.#path('tmp'), join(this.#folder, INDEX));
    } catch (error) {
      for (const ending of ['tmp', 'pack'] as const) remove(this.#path(ending));
      throw error;
    }
  }

  #append(key: string, bytes: Buffer, hash: string, facts: Facts): true {
    if (!this.#output) {
      fs.mkdirSync(this.#folder, { recursive: true });
      // Runs that are killed again and again must not fill the disk.
      this.#removeFiles((name) => name.endsWith('.tmp'));
      const descriptor = fs.openSync(this.#path('tmp'), 'wx');
      this.#output = { descriptor, writer: new ExtentWriter(descriptor) };
    }
    const { offset, length } = this.#output.writer.add(bytes);
    this.#used.set(key, [key, this.#newPack, offset, length, hash, facts]);
    return true;
  }

  #bytesOf([, pack, offset, length]: Entry<Facts>): Buffer | undefined {
    return this.#packs.get(pack)?.reader.read({ offset, length });
  }

  #removeFiles(isUnwanted: (name: string) => boolean): void {
    for (const name of fs.readdirSync(this.#folder))
      if (OUR_FILE.test(name) && isUnwanted(name)) remove(join(this.#folder, name));
  }

  #checksum(body: Buffer): string {
    return sha256(this.#version + sha256(body));
  }

  #path(ending: 'pack' | 'tmp'): string {
    return join(this.#folder, `${this.#newPack}.${ending}`);
  }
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
