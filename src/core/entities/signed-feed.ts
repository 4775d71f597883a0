import { sha256 } from '../base/hash.js';
import { PackedStore } from '../base/packed-store.js';
import type { Spool } from '../base/spool.js';
import { detached } from '../base/text.js';
import type { DigestedEntity } from '../signature/signed-document.js';
import { Verification, type VerifiedDocument, type VerifyPolicy } from '../signature/verify.js';
import { EMPTY_SCOPE, inScope, type Scope } from '../xml/namespaces.js';
import { type MemberPlace, parseElement, type XmlEvent } from '../xml/parser.js';
import { type Chunks, XmlReader } from '../xml/reader.js';
import type { XmlElement } from '../xml/tree.js';
import { EntityFinder, type Inherited, leftOut, type OverLimit, overLimitIn } from './entities.js';
import { entityIdOf } from './entity.js';

/** An entity as it stood in a feed. */
export interface FeedEntity {
  readonly entityID: string;
  /**
   * A SHA-256 of its text, the namespaces around it and what it inherits: all that decides what it
   * says.
   */
  readonly hash: string;
  readonly line: number;
  readonly scope: Scope;
  readonly inherited: Inherited;
  /** The very text that was verified. */
  text(): string;
}

/** A feed whose signature has passed. */
export interface SignedFeed {
  readonly document: VerifiedDocument;
  readonly entities: readonly FeedEntity[];
  /** The entities that `skipOverLimit` left out of `entities`. */
  readonly overLimit: readonly OverLimit[];
  /** The validUntil of the root, as written, if that is a group. */
  readonly validUntil: string | undefined;
  /** Its ID, likewise. */
  readonly id: string | undefined;
}

export interface SignedFeedOptions {
  /** Holds the entities' texts, which can be read for as long as it is open. */
  readonly spool: Spool;
  /**
   * A folder, for this feed alone, in which what was parsed is remembered, so that the same bytes
   * need only be hashed next time. It need not exist or be writable. Whoever can write to it can
   * make a forged entity pass.
   */
  readonly memory?: string;
  /**
   * Leave out an entity that is over a limit, or that consumers could misread, instead of refusing
   * the feed. The signature must still cover it.
   */
  readonly skipOverLimit?: boolean;
  /**
   * Sees each entity that had to be parsed, before the signature has passed, and may change the
   * tree. What it works out must stay unused until the feed has been returned, and is best kept
   * under the entity's `hash`: a feed that fails with the help of `memory` is read again without,
   * so an entity may be seen twice.
   */
  readonly onParsed?: (entity: FeedEntity, element: XmlElement) => void;
}

/**
 * The entities of the last feed that verified, by the hash of their bytes and their context: the
 * canonical form of each, and what else was learnt by parsing it.
 */
type FeedMemory = PackedStore<
  Omit<DigestedEntity, 'canonical'> & { entityID: string; lineEnds: number }
>;

/** Records are made before the signature has passed, so a forged feed must not make them huge. */
const MOST_GROWTH = 4;
const SLACK = 4096;

/**
 * Verifies a whole feed and lists its entities. `open` gives its decompressed bytes, and may be
 * called again.
 */
export async function readSignedFeed(
  open: () => Chunks,
  name: string,
  policy: VerifyPolicy,
  options: SignedFeedOptions,
): Promise<SignedFeed> {
  const read = async (memory?: FeedMemory): Promise<SignedFeed> => {
    try {
      const feed = await new FeedReader(name, policy, options, memory).read(open());
      memory?.save();
      return feed;
    } finally {
      memory?.close();
    }
  };
  if (options.memory === undefined) return read();
  const remembered: FeedMemory = new PackedStore(options.memory);
  try {
    if (remembered.load()) return await read(remembered);
  } catch {
    // Only a read that parses everything may refuse a feed, so that the reason never depends on the
    // memory.
  }
  return read(new PackedStore(options.memory));
}

/** One pass over a feed. */
class FeedReader {
  readonly #options: SignedFeedOptions;
  readonly #memory: FeedMemory | undefined;
  readonly #reader: XmlReader;
  readonly #verification: Verification;
  readonly #finder: EntityFinder;
  readonly #entities: FeedEntity[] = [];
  readonly #overLimit: OverLimit[] = [];
  #surroundings: { scope: Scope; inherited: Inherited; hash: string } | undefined;

  constructor(name: string, policy: VerifyPolicy, options: SignedFeedOptions, memory?: FeedMemory) {
    this.#options = options;
    this.#memory = memory;
    this.#reader = new XmlReader({
      name,
      strict: true,
      skipOverLimit: options.skipOverLimit,
      takeKnown: memory?.hasRecords ? (...offered) => this.#takeRemembered(...offered) : undefined,
    });
    this.#verification = new Verification(name, policy, (event) => this.#acceptParsed(event));
    this.#verification.document.takenApart = options;
    this.#finder = new EntityFinder(name);
  }

  async read(chunks: Chunks): Promise<SignedFeed> {
    for await (const chunk of chunks) await this.#verification.accept(this.#reader.write(chunk));
    await this.#verification.accept(this.#reader.end());
    const document = this.#verification.finish();
    this.#options.spool.flush();
    const { validUntil, id } = this.#finder;
    return { document, entities: this.#entities, overLimit: this.#overLimit, validUntil, id };
  }

  /** Takes bytes without parsing them, if they were one entity in this context before. */
  #takeRemembered(space: string, bytes: Buffer, { line, scope }: MemberPlace): number | undefined {
    const { document } = this.#verification;
    const { context } = document;
    if (context === undefined) return undefined;
    const textHash = sha256(bytes);
    const known = this.#memory?.get(sha256(context + textHash));
    if (!known) return undefined;
    document.acceptAgain(space, { ...known.facts, canonical: known.bytes });
    this.#list(known.facts.entityID, bytes, textHash, line, scope);
    return known.facts.lineEnds;
  }

  #acceptParsed(event: XmlEvent): void {
    const overLimit = overLimitIn(event);
    if (overLimit) this.#overLimit.push(overLimit);
    const found = this.#finder.accept(event);
    if (!found) return;
    const { element, source } = found;
    const { context, lastEntity, lastFault } = this.#verification.document;
    if (lastFault) {
      this.#overLimit.push(leftOut(element, lastFault));
      return;
    }
    const bytes = Buffer.from(source);
    const textHash = sha256(bytes);
    const entityID = detached(entityIdOf(element));
    if (context !== undefined && lastEntity && event.lastLine !== undefined) {
      const { canonical, ids, validUntil } = lastEntity;
      const isSmall =
        canonical.length <= MOST_GROWTH * bytes.length + SLACK &&
        JSON.stringify([entityID, ids, validUntil]).length <= SLACK;
      const facts = {
        entityID,
        lineEnds: event.lastLine - element.line,
        ids: ids.map(detached),
        validUntil: validUntil && detached(validUntil),
      };
      if (isSmall) this.#memory?.put(sha256(context + textHash), facts, canonical);
    }
    const scope = (element.declared ? element.scope.parent : element.scope) ?? EMPTY_SCOPE;
    const entity = this.#list(entityID, bytes, textHash, element.line, scope);
    this.#options.onParsed?.(entity, element);
  }

  #list(entityID: string, bytes: Buffer, textHash: string, line: number, scope: Scope): FeedEntity {
    const { inherited } = this.#finder;
    if (this.#surroundings?.scope !== scope || this.#surroundings.inherited !== inherited) {
      const hash = sha256(JSON.stringify([[...inScope(scope)], inherited]));
      this.#surroundings = { scope, inherited, hash };
    }
    const entity: FeedEntity = {
      entityID,
      hash: sha256(this.#surroundings.hash + textHash),
      line,
      scope,
      inherited,
      text: this.#options.spool.addText(bytes),
    };
    this.#entities.push(entity);
    return entity;
  }
}

export function parseFeedEntity(entity: FeedEntity, name: string): XmlElement {
  return parseElement(entity.text(), { name, line: entity.line, scope: entity.scope });
}
