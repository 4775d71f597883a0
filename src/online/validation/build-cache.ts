import { join } from 'node:path';
import { EnvironmentError } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';
import { PackedStore } from '../../core/base/packed-store.js';
import type { Spool } from '../../core/base/spool.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { type RunTimes, stillHolds } from '../../core/rules/clock.js';
import { installationHash, settingsHashes } from './cache-keys.js';
import type { CheckSetup } from './check-setup.js';
import { type Outcome, type OutcomeRecord, outcomeIn } from './outcome.js';
import { type RecordReader, spoolRecord } from './stored-entity.js';

export interface CacheLookup {
  /** What to `keep` a new outcome under. */
  readonly key: string;
  readonly found?: { readonly outcome: Outcome; readonly read: RecordReader };
}

/** The outcomes of the last build, each under a hash of all that it depends on but the time. */
export class BuildCache {
  readonly #folder: string;
  /** The fact beside each record is its `outcomeAt`. */
  readonly #store: PackedStore<number>;
  readonly #settings: readonly string[];
  readonly #times: RunTimes;
  readonly #spool: Spool;

  constructor(
    setup: CheckSetup & { readonly configuration: Configuration },
    moduleKey: string | undefined,
    spool: Spool,
  ) {
    this.#folder = join(setup.configuration.cache, 'checked');
    this.#store = new PackedStore(this.#folder, installationHash(setup.env));
    this.#settings = settingsHashes(setup.configuration, setup.compromised, moduleKey);
    this.#times = setup;
    this.#spool = spool;
    this.#store.load();
  }

  /** `source` is the source's place in the configuration, and `textHash` identifies the text. */
  find(source: number, textHash: string): CacheLookup {
    // A record never changes, so one that does not hold at this time leads on to the key of another.
    for (let key = sha256(this.#settings[source] + textHash); ; key = sha256(key)) {
      const record = this.#store.get(key);
      if (!record) return { key };
      const outcome = outcomeIn({ bytes: record.bytes, outcomeAt: record.facts });
      if (!stillHolds(outcome.bounds, this.#times)) continue;
      // The store hashes a whole record at each read, which is too much for one entity of many.
      const read =
        outcome.entities.length > 1 ? spoolRecord(this.#spool, record.bytes) : this.#readerOf(key);
      return { key, found: { outcome, read } };
    }
  }

  keep(key: string, outcome: Outcome, { bytes, outcomeAt }: OutcomeRecord): void {
    // What is said of an unreadable file may name the file, and its name is no part of the key.
    if (outcome.unreadable.length === 0) this.#store.put(key, outcomeAt, bytes);
  }

  /** Leaves on disk what this build found or kept, and nothing else. */
  save(): void {
    this.#store.save();
  }

  close(): void {
    this.#store.close();
  }

  #readerOf(key: string): RecordReader {
    return ({ offset, length }) => {
      const record = this.#store.get(key);
      if (record) return record.bytes.subarray(offset, offset + length);
      const message = `${this.#folder} was damaged while this build was reading it. Run again.`;
      throw new EnvironmentError('file-system', message);
    };
  }
}
