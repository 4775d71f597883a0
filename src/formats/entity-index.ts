import { closeSync, openSync } from 'node:fs';
import type { FedsignError } from '../base/errors.js';
import { FileWriter } from '../base/file-writer.js';
import { piecesOf, sha256OfFile, unlessMissing } from '../base/files.js';
import { type Extent, ExtentReader } from '../base/spool.js';
import type { EntityKey, EntitySummary } from '../metadata/summary.js';

const NEWLINE = Buffer.from('\n');
const DIGEST_MEMBER = ',"digest":"';

/** A summary as a line of the index. Its entityID and digest come first, so that they can be read alone. */
export function indexLine({ entityID, digest, ...rest }: EntitySummary): string {
  return `${JSON.stringify({ entityID, digest, ...rest })}\n`;
}

/** The dates of the keys in a line of the index, without parsing the rest. */
export function sinceTimesIn(line: Buffer): string[] {
  return line.toString('latin1').match(/(?<=,"since":")[^"]*/g) ?? [];
}

/** The keys in a line of the index that a list names: by their own fingerprint, their certificate's, or Debian's way. */
export function listedKeysIn(line: Buffer | string, list: ReadonlySet<string>): EntityKey[] {
  const names = line
    .toString('latin1')
    .match(/(?<="(?:fingerprint|certificate|debian)":")[0-9a-f]+/g);
  if (!names?.some((name) => list.has(name))) return [];
  const { keys }: EntitySummary = JSON.parse(line.toString());
  return keys.filter(({ fingerprint, certificate, debian }) =>
    [fingerprint, certificate, debian].some((name) => name !== undefined && list.has(name)),
  );
}

/** Writes entities.jsonl: a line for each entity, and then one for each aggregate. */
export class IndexWriter extends FileWriter {
  constructor(path: string) {
    super(path);
    this.write('{"version":1}\n');
  }

  addAggregate(aggregate: string, members: readonly string[]): void {
    this.write(`${JSON.stringify({ aggregate, members })}\n`);
  }
}

/** What a set of entities said, read from disk an entity at a time. */
export class EntityIndex {
  readonly #descriptor: number;
  readonly #entities = new Map<string, Extent & { readonly digest: string }>();
  readonly #reader: ExtentReader;
  readonly #byDigest = new Map<string, string>();
  /** The entityIDs in each aggregate. */
  readonly aggregates = new Map<string, readonly string[]>();

  /** Throws `damaged()` if the file is missing or does not have the SHA-256 `hash`. */
  constructor(path: string, hash: string, damaged: () => FedsignError) {
    if (unlessMissing(() => sha256OfFile(path)) !== hash) throw damaged();
    let offset = 0;
    for (const line of piecesOf(path, NEWLINE)) {
      if (line.toString('latin1', 0, 11) === '{"entityID"') this.#list(line, offset);
      else if (offset > 0) {
        const { aggregate, members } = JSON.parse(line.toString());
        this.aggregates.set(aggregate, members);
      }
      offset += line.length;
    }
    this.#descriptor = openSync(path, 'r');
    this.#reader = new ExtentReader(this.#descriptor);
  }

  entityIDs(): IterableIterator<string> {
    return this.#entities.keys();
  }

  digestOf(entityID: string): string | undefined {
    return this.#entities.get(entityID)?.digest;
  }

  /** The entity whose published text has this SHA-256. */
  entityWith(digest: string): string | undefined {
    return this.#byDigest.get(digest);
  }

  /** It lasts only until the next read. */
  line(entityID: string): Buffer | undefined {
    const extent = this.#entities.get(entityID);
    return extent && this.#reader.read(extent);
  }

  get(entityID: string): EntitySummary | undefined {
    const line = this.line(entityID);
    return line && JSON.parse(line.toString());
  }

  *summaries(): Generator<EntitySummary> {
    for (const extent of this.#entities.values())
      yield JSON.parse(this.#reader.read(extent).toString());
  }

  /** The first entity that holds one of these keys. */
  holderOf(
    compromised: ReadonlySet<string>,
  ): { entityID: string; fingerprint: string } | undefined {
    for (const [entityID, extent] of compromised.size > 0 ? this.#entities : []) {
      const [key] = listedKeysIn(this.#reader.read(extent), compromised);
      if (key) return { entityID, fingerprint: key.fingerprint };
    }
    return undefined;
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #list(line: Buffer, offset: number): void {
    const end = line.indexOf(DIGEST_MEMBER) + DIGEST_MEMBER.length + 65;
    const { entityID, digest } = JSON.parse(`${line.toString('utf8', 0, end)}}`);
    this.#entities.set(entityID, { digest, offset, length: line.length });
    this.#byDigest.set(digest, entityID);
  }
}
