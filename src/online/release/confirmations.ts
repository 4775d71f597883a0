import { join } from 'node:path';
import { remove, removeTemporaries } from '../../core/base/files.js';
import { makeFolder } from '../../core/base/modes.js';
import { PackedStore } from '../../core/base/packed-store.js';
import type { Configuration } from '../../core/formats/configuration-types.js';

/** The store has one record, which is the whole list. */
const KEY = 'confirmed';
/** Where earlier versions kept the list. */
const OLD_FILE = 'confirmed.txt';

/**
 * What xml-crypto has confirmed, by hashes of the very bytes that it read. They are kept in the cache
 * folder from one release to the next, and only those that the last release needed.
 */
export class Confirmations {
  readonly #folder: string | undefined;
  readonly #known: Set<string>;
  readonly #needed = new Set<string>();

  /** Without a configuration, nothing is read or kept. */
  constructor(configuration?: Pick<Configuration, 'cache'>) {
    this.#folder = configuration && join(configuration.cache, 'second-opinion');
    this.#known = new Set(this.#folder ? listIn(this.#folder) : []);
  }

  get known(): ReadonlySet<string> {
    return this.#known;
  }

  /** Also notes that the next release is likely to need it. */
  has(id: string): boolean {
    if (!this.#known.has(id)) return false;
    this.#needed.add(id);
    return true;
  }

  add(id: string): void {
    this.#known.add(id);
    this.#needed.add(id);
  }

  /** The caller holds the lock on the releases. Throws if the cache cannot be written. */
  save(): void {
    if (!this.#folder || this.#needed.size === 0) return;
    makeFolder(this.#folder, 'private');
    remove(join(this.#folder, OLD_FILE));
    removeTemporaries(this.#folder);
    const store = new PackedStore<null>(this.#folder);
    store.put(KEY, null, Buffer.from([...this.#needed].join('\n')));
    store.save();
    store.close();
    if (store.writeError) throw store.writeError;
  }
}

function listIn(folder: string): string[] {
  const store = new PackedStore<null>(folder);
  store.load();
  const list = store.get(KEY)?.bytes.toString().split('\n') ?? [];
  store.close();
  return list;
}
