import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from './base/errors.js';
import type { Lent } from './base/files.js';
import { unlessMissing, wholePiecesIn } from './base/files.js';
import { sha256 } from './base/hash.js';
import { parsePublished } from './entities/published-form.js';
import type { EntityKey } from './entities/summary.js';
import { entityAt, offsetsIn } from './formats/aggregate-file.js';
import type { CompromisedKeys } from './formats/compromised-keys.js';
import type { EntityHead, IndexEntry, IndexedEntity, Redating } from './formats/entity-index.js';
import { entryIn, listedKeysIn, redatedLine } from './formats/entity-index.js';
import type { Memory } from './formats/memory.js';
import type { Release } from './formats/release.js';
import {
  earlierTreeNames,
  FORMAT_VERSION,
  INDEX_FILE,
  mdqTreesOf,
} from './formats/release-layout.js';
import type { Request } from './formats/request.js';
import { requestChanged } from './formats/request.js';
import type { XmlElement } from './xml/tree.js';

const NEWLINE = Buffer.from('\n');

/** The entityIDs in each aggregate and MDQ tree, by its name. */
export type Members = ReadonlyMap<string, readonly string[]>;

/** Finds what may be an entity's published text. Only one with the entity's digest is used. */
export type Texts = (entity: EntityHead) => Iterable<Lent | undefined>;

/**
 * The entities of a request, a release or the signer's last ceremony, as its index describes them,
 * with what it hands on to the next. It never changes, and two sets share the lines that they have in common.
 */
export class EntitySet {
  readonly members: Members;
  readonly memory: Memory;
  readonly #entries: ReadonlyMap<string, IndexEntry>;
  readonly #texts: Texts | undefined;

  constructor(
    entries: ReadonlyMap<string, IndexEntry>,
    members: Members,
    memory: Memory,
    texts?: Texts,
  ) {
    this.#entries = entries;
    this.members = members;
    this.memory = memory;
    this.#texts = texts;
  }

  /** Reads an index. Throws `damaged()` if it is missing or does not have the SHA-256 `hash`. `trees` are its MDQ trees. */
  static read(
    path: string,
    hash: string,
    trees: readonly { readonly path: string }[],
    damaged: () => Refusal,
  ): EntitySet {
    const bytes = unlessMissing(() => readFileSync(path));
    if (!bytes || sha256(bytes) !== hash) throw damaged();
    const entries = new Map<string, IndexEntry>();
    const members = new Map<string, readonly string[]>();
    let memory: Memory = {};
    let renamed: Map<string, string> | undefined;
    for (const line of wholePiecesIn(bytes, NEWLINE)) {
      if (line.toString('latin1', 0, 11) === '{"entityID"') {
        const entry = entryIn(line);
        entries.set(entry.head.entityID, entry);
        continue;
      }
      const other = JSON.parse(line.toString());
      if (other.version < 3) renamed = earlierTreeNames(trees);
      if (other.aggregate !== undefined)
        members.set(renamed?.get(other.aggregate) ?? other.aggregate, other.members);
      memory = other.memory ?? memory;
    }
    const earlier = renamed && {
      ...memory,
      evidence: memory.evidence && { ...memory.evidence, ofVersion2: true },
    };
    return new EntitySet(entries, members, earlier ?? memory);
  }

  static ofRequest(request: Request): EntitySet {
    const { folder, manifest } = request;
    const damaged = (): Refusal => requestChanged(request, INDEX_FILE);
    const set = EntitySet.read(
      join(folder, INDEX_FILE),
      manifest.index,
      mdqTreesOf(manifest),
      damaged,
    );
    return set.withTexts(textsInAggregates(folder, set));
  }

  /** `lengths` has those of any texts that are at hand, by their digest, which spares reading past them. */
  static ofRelease(
    { folder, manifest }: Release,
    lengths?: ReadonlyMap<string, number>,
  ): EntitySet {
    const path = join(folder, INDEX_FILE);
    const message = `${path} is missing or damaged. Restore that release from a backup or a mirror.`;
    const set = EntitySet.read(
      path,
      manifest.index,
      mdqTreesOf(manifest),
      () => new Refusal('bad-release', message),
    );
    const isStripped = (name: string): boolean =>
      manifest.aggregates.some((one) => one.name === name && one.strip);
    return set.withTexts(
      textsInAggregates(folder, set, (name) => (isStripped(name) ? undefined : lengths)),
    );
  }

  /** Undefined if the release's index is damaged, for a caller that can do without it. */
  static ifReadable(release: Release): EntitySet | undefined {
    try {
      return EntitySet.ofRelease(release);
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  heads(): EntityHead[] {
    return Array.from(this.#entries.values(), ({ head }) => head);
  }

  entry(entityID: string): IndexEntry | undefined {
    return this.#entries.get(entityID);
  }

  head(entityID: string): EntityHead | undefined {
    return this.#entries.get(entityID)?.head;
  }

  get(entityID: string): IndexedEntity | undefined {
    const entry = this.#entries.get(entityID);
    return entry && JSON.parse(entry.line.toString());
  }

  *summaries(): Generator<IndexedEntity> {
    for (const { line } of this.#entries.values()) yield JSON.parse(line.toString());
  }

  /** The entity as it was published. Undefined if its text is not there, or is damaged. */
  element(entityID: string): XmlElement | undefined {
    const head = this.head(entityID);
    for (const text of (head && this.#texts?.(head)) ?? [])
      if (text && sha256(text) === head?.digest) return parsePublished(text.toString());
    return undefined;
  }

  /** Each of these keys that an entity holds. */
  *holdersOf(keys: CompromisedKeys): Generator<{ entityID: string; key: EntityKey }> {
    for (const [entityID, { line }] of keys.size > 0 ? this.#entries : [])
      for (const key of listedKeysIn(line, keys)) yield { entityID, key };
  }

  withMemory(memory: Memory): EntitySet {
    return new EntitySet(this.#entries, this.members, memory, this.#texts);
  }

  withTexts(texts: Texts): EntitySet {
    return new EntitySet(this.#entries, this.members, this.memory, texts);
  }

  redated(redate: Redating): EntitySet {
    const entries = new Map<string, IndexEntry>();
    for (const [entityID, { head, line }] of this.#entries)
      entries.set(entityID, { head, line: redatedLine(line, redate) });
    return new EntitySet(entries, this.members, this.memory, this.#texts);
  }

  /** Its index: a line for each entity, one for each aggregate, and one for what is remembered. */
  *lines(redate?: Redating): Generator<Buffer | string> {
    yield `${JSON.stringify({ version: FORMAT_VERSION })}\n`;
    for (const { line } of this.#entries.values()) yield redate ? redatedLine(line, redate) : line;
    for (const [aggregate, members] of this.members)
      yield `${JSON.stringify({ aggregate, members })}\n`;
    yield `${JSON.stringify({ memory: this.memory })}\n`;
  }
}

/** Looks in each aggregate of a folder in turn, since one with `strip` holds another text. */
function textsInAggregates(
  folder: string,
  set: EntitySet,
  lengthsIn?: (aggregate: string) => ReadonlyMap<string, number> | undefined,
): Texts {
  const places = new Map<string, Map<string, number | undefined>>();
  const placesIn = (name: string, file: string, members: readonly string[]) => {
    const known = lengthsIn?.(name);
    const lengths = members.map((entityID) => known?.get(set.head(entityID)?.digest ?? ''));
    const offsets = unlessMissing(() => offsetsIn(file, lengths));
    return new Map(members.map((entityID, position) => [entityID, offsets?.[position]]));
  };
  return function* ({ entityID }) {
    for (const [name, members] of set.members) {
      const file = join(folder, `${name}.xml`);
      if (!places.has(name)) places.set(name, placesIn(name, file, members));
      const offset = places.get(name)?.get(entityID);
      if (offset !== undefined) yield entityAt(file, offset);
    }
  };
}
