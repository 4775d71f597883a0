import { join } from 'node:path';
import { hashOfFiles } from '../../core/base/code-hash.js';
import { EnvironmentError } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';
import type { Observer } from '../../core/base/observer.js';
import { PackedStore } from '../../core/base/packed-store.js';
import type { Spool } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import { stillHolds } from '../../core/rules/clock.js';
import { readAgain, type TextInput } from '../sources/inputs.js';
import { findSchema, NORMATIVE_SCHEMAS, schemaFolders } from '../xml-schema/schema-files.js';
import { partsOf, uncheckedTextOf } from './check-batch.js';
import type { BuildSetup } from './check-entity.js';
import { ruleContextOf } from './configured.js';
import type { OperatorModule } from './operator-module.js';
import type { Outcome, OutcomeRecord } from './outcome.js';
import { type RecordReader, spoolRecord } from './stored-entity.js';

/**
 * The settings that checking an entity does not read itself. Every other one is part of the key, so a setting
 * that is added later can at worst cost a full check.
 */
const NOT_READ_BY_CHECKS = [
  'file',
  'folder',
  'releases',
  'cache',
  'certificate',
  'nextCertificate',
  'rollover',
  'compromisedKeys',
  'module',
  'waivers',
  'maxRemoved',
  'keepReleases',
  'sources',
] as const satisfies readonly (keyof Configuration)[];
const NOT_READ_OF_A_SOURCE = [
  'path',
  'url',
  'timeout',
  'retries',
  'trust',
  'ca',
  'crl',
  'endorsement',
] as const satisfies readonly (keyof Source)[];

export interface CacheLookup {
  /** What to `keep` a new outcome under. */
  readonly key: string;
  readonly found?: { readonly outcome: Outcome; readonly read: RecordReader };
}

/**
 * The outcomes of the last build, each under a hash of all that it depends on but the time. Each
 * part of an entity, such as its text, is read only when it is used.
 */
export class BuildCache {
  readonly #folder: string;
  readonly #store: PackedStore<null>;
  readonly #settings: readonly string[];
  readonly #setup: BuildSetup;
  readonly #module: OperatorModule | undefined;
  readonly #spool: Spool;
  readonly #observer: Observer;
  #remade = 0;

  constructor(
    setup: BuildSetup,
    module: OperatorModule | undefined,
    spool: Spool,
    observer: Observer,
  ) {
    this.#folder = join(setup.configuration.cache, 'checked');
    this.#store = new PackedStore(this.#folder);
    this.#settings = settingsHashes(setup, module?.cacheKey);
    this.#setup = setup;
    this.#module = module;
    this.#spool = spool;
    this.#observer = observer;
    this.#store.load();
  }

  /** `source` is the source's place in the configuration. */
  find(source: number, input: TextInput): CacheLookup {
    const textHash = hashOf(input);
    // A record never changes, so one that does not hold at this time leads on to the key of another.
    for (let key = sha256(this.#settings[source] + textHash); ; key = sha256(key)) {
      const record = this.#store.get(key);
      if (!record) return { key };
      const outcome: Outcome = JSON.parse(record.bytes.toString());
      if (!stillHolds(outcome.bounds, this.#setup)) continue;
      return { key, found: { outcome, read: this.#readerOf(key, source, input, textHash) } };
    }
  }

  keep(key: string, { unreadable, entities }: Outcome, { parts, json }: OutcomeRecord): void {
    // What is said of an unreadable file may name the file, and its name is no part of the key.
    if (unreadable.length > 0) return;
    const starts = entities.flatMap(({ layout }) =>
      Object.values(layout).map(({ offset }) => offset),
    );
    this.#store.put(key, null, Buffer.concat([parts, json]), [...starts, parts.length]);
  }

  /** Leaves on disk what this build found or kept, and nothing else. */
  save(): void {
    this.#store.save();
  }

  close(): void {
    this.#store.close();
  }

  #readerOf(key: string, source: number, input: TextInput, textHash: string): RecordReader {
    let remade: RecordReader | undefined;
    return (extent) => {
      const part = this.#store.get(key, extent.offset);
      if (part) return part.bytes;
      remade ??= spoolRecord(this.#spool, this.#remake(key, source, input, textHash));
      return remade(extent);
    };
  }

  /** Makes the parts of a record that has turned out to be damaged from their source again. */
  #remake(key: string, source: number, input: TextInput, textHash: string): Buffer {
    const again = readAgain(input);
    if (hashOf(again) !== textHash) {
      const message = `${this.#folder} is damaged, and ${input.file} changed during this build. Run again.`;
      throw new EnvironmentError('file-system', message);
    }
    const parts = partsOf(uncheckedTextOf(source, again), this.#setup, this.#module);
    const json = this.#store.get(key)?.bytes;
    if (json) this.keep(key, JSON.parse(json.toString()), { parts, json });
    this.#observer.progress?.(`Checked ${counted(++this.#remade, 'text')} again`);
    return parts;
  }
}

function hashOf(input: TextInput): string {
  return input.kind === 'file' ? `file ${sha256(input.bytes)}` : `entity ${input.entity.hash}`;
}

/** For each source, a hash of the settings and XML schemas that bear on its entities' outcomes. */
function settingsHashes(
  { configuration, compromised, env }: BuildSetup,
  moduleKey: string | undefined,
): string[] {
  const { sources } = configuration;
  const folders = schemaFolders(env);
  const schemas = Object.keys(NORMATIVE_SCHEMAS).flatMap((name) => findSchema(name, folders) ?? []);
  const common = [
    without(configuration, NOT_READ_BY_CHECKS),
    sources.length > 1,
    sha256([...compromised].join()),
    moduleKey,
    hashOfFiles(schemas),
  ];
  return sources.map((source) => {
    // A waiver counts only through these, so that most waivers cost no new check.
    const derived = [
      repairSettingsOf(configuration, source),
      ruleContextOf(configuration, source, { now: new Date(0) }),
    ];
    return sha256(JSON.stringify([common, without(source, NOT_READ_OF_A_SOURCE), derived]));
  });
}

function without(settings: object, names: readonly string[]): unknown[] {
  return Object.entries(settings).filter(([name]) => !names.includes(name));
}
