import { createHash } from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import type { FedsignError } from '../base/errors.js';
import { FileWriter } from '../base/file-writer.js';
import { piecesOf, sha256OfFile, unlessMissing } from '../base/files.js';
import { type Extent, ExtentReader } from '../base/spool.js';
import type { EntityKey, EntitySummary } from '../entities/summary.js';
import type { Memory } from './memory.js';

const NEWLINE = Buffer.from('\n');
/** JSON escapes the quotes in a registrant's text, so this stands in a line only where we wrote it. */
const KEYS_MEMBER = Buffer.from(',"keys":[');

/** Whose an entity is. An index of version 1 does not say. */
export interface Origin {
  /** The name of the source that it came from. */
  readonly source?: string;
  /** It names us as its registrar, or came from a registry of ours. */
  readonly own?: boolean;
}

export interface IndexedEntity extends EntitySummary, Origin {}

/** The start of an entity's line, which is all that is read of one that has not changed. */
export type EntityHead = Pick<
  IndexedEntity,
  'entityID' | 'digest' | 'name' | 'registrar' | 'roles' | 'source' | 'own'
>;

export function indexLine({
  entityID,
  digest,
  name,
  registrar,
  roles,
  source,
  own,
  keys,
  ...rest
}: IndexedEntity): string {
  return `${JSON.stringify({ entityID, digest, name, registrar, roles, source, own, keys, ...rest })}\n`;
}

/** A line of the index with the dates of its keys corrected, without parsing the rest. */
export function redatedLine(line: Buffer, redate: (since: string) => string): Buffer {
  const text = line.toString('latin1');
  const redated = text.replace(/(,"since":")([^"]*)/g, (_, name, since) => name + redate(since));
  return redated === text ? line : Buffer.from(redated, 'latin1');
}

/** The keys in a line of the index that a list names: by their own fingerprint, their certificate's, or Debian's way. */
export function listedKeysIn(line: Buffer | string, list: ReadonlySet<string>): EntityKey[] {
  const names = line
    .toString('latin1')
    .matchAll(/"(?:fingerprint|certificate|debian)":"([0-9a-f]+)/g);
  if (![...names].some(([, name = '']) => list.has(name))) return [];
  const { keys }: EntitySummary = JSON.parse(line.toString());
  return keys.filter(({ fingerprint, certificate, debian }) =>
    [fingerprint, certificate, debian].some((name) => name !== undefined && list.has(name)),
  );
}

/** Writes entities.jsonl: a line for each entity, one for each aggregate, and one for what is remembered. */
export class IndexWriter extends FileWriter {
  constructor(path: string) {
    super(path);
    this.write('{"version":2}\n');
  }

  addAggregate(aggregate: string, members: readonly string[]): void {
    this.write(`${JSON.stringify({ aggregate, members })}\n`);
  }

  addMemory(memory: Memory): void {
    this.write(`${JSON.stringify({ memory })}\n`);
  }
}

/** What a set of entities said, read from disk an entity at a time. */
export class EntityIndex {
  readonly #descriptor: number;
  readonly #entities = new Map<string, Extent & { readonly head: EntityHead }>();
  readonly #heads: readonly EntityHead[];
  readonly #reader: ExtentReader;
  #byDigest: Map<string, string> | undefined;
  /** The entityIDs in each aggregate. */
  readonly aggregates = new Map<string, readonly string[]>();
  version = 1;
  memory: Memory = {};

  /** Throws `damaged()` if the file is missing or does not have the SHA-256 `hash`. */
  constructor(path: string, hash: string, damaged: () => FedsignError) {
    let found: string | undefined;
    try {
      found = unlessMissing(() => this.#read(path));
    } catch (error) {
      if (sha256OfFile(path) === hash) throw error;
    }
    if (found !== hash) throw damaged();
    this.#heads = Array.from(this.#entities.values(), ({ head }) => head);
    this.#descriptor = openSync(path, 'r');
    this.#reader = new ExtentReader(this.#descriptor);
  }

  heads(): readonly EntityHead[] {
    return this.#heads;
  }

  head(entityID: string): EntityHead | undefined {
    return this.#entities.get(entityID)?.head;
  }

  digestOf(entityID: string): string | undefined {
    return this.head(entityID)?.digest;
  }

  /** The entity whose published text has this SHA-256. */
  entityWith(digest: string): string | undefined {
    this.#byDigest ??= new Map(this.#heads.map((head) => [head.digest, head.entityID]));
    return this.#byDigest.get(digest);
  }

  /** It lasts only until the next read. */
  line(entityID: string): Buffer {
    const entity = this.#entities.get(entityID);
    if (!entity) throw new RangeError(`${entityID} is not in the index`);
    return this.#reader.read(entity);
  }

  get(entityID: string): IndexedEntity {
    return JSON.parse(this.line(entityID).toString());
  }

  *summaries(): Generator<IndexedEntity> {
    for (const entityID of this.#entities.keys()) yield this.get(entityID);
  }

  /** The first entity that holds one of these keys. */
  holderOf(
    compromised: ReadonlySet<string>,
  ): { entityID: string; fingerprint: string } | undefined {
    for (const entityID of compromised.size > 0 ? this.#entities.keys() : []) {
      const [key] = listedKeysIn(this.line(entityID), compromised);
      if (key) return { entityID, fingerprint: key.fingerprint };
    }
    return undefined;
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  /** Returns the file's SHA-256. */
  #read(path: string): string {
    const hash = createHash('sha256');
    let offset = 0;
    for (const line of piecesOf(path, NEWLINE)) {
      hash.update(line);
      if (line.toString('latin1', 0, 11) === '{"entityID"') {
        const head: EntityHead = JSON.parse(
          `${line.toString('utf8', 0, line.indexOf(KEYS_MEMBER))}}`,
        );
        this.#entities.set(head.entityID, { head, offset, length: line.length });
      } else {
        const {
          version = this.version,
          memory = this.memory,
          aggregate,
          members,
        } = JSON.parse(line.toString());
        Object.assign(this, { version, memory });
        if (aggregate !== undefined) this.aggregates.set(aggregate, members);
      }
      offset += line.length;
    }
    return hash.digest('hex');
  }
}

/** Whether the index counts an entity as ours. */
export function isOwn({ own, registrar }: EntityHead, publisher: string): boolean {
  return own ?? registrar === publisher;
}
