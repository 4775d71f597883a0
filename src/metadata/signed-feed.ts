import { sha256 } from '../base/hash.js';
import type { Spool } from '../base/spool.js';
import { detached } from '../base/text.js';
import { type VerifiedDocument, type VerifyPolicy, verifyDocument } from '../signature/verify.js';
import { EMPTY_SCOPE, inScope, type Scope } from '../xml/namespaces.js';
import { parseElement } from '../xml/parser.js';
import type { Chunks } from '../xml/reader.js';
import type { XmlElement } from '../xml/tree.js';
import { EntityFinder, type Inherited, type OverLimit } from './entities.js';
import { entityIdOf } from './entity.js';

/** An entity as it stood in a feed. */
export interface FeedEntity {
  readonly entityID: string;
  /** A SHA-256 of its text, the namespaces around it and what it inherits: all that decides what it says. */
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
}

export interface SignedFeedOptions {
  /** Holds the entities' texts, which can be read for as long as it is open. */
  readonly spool: Spool;
  /** A folder in which what was parsed is remembered, so that the same bytes need only be hashed next time. */
  readonly memory?: string;
  /** Leave out an entity that is over a limit of size, depth or attributes, instead of refusing the feed. */
  readonly skipOverLimit?: boolean;
  /**
   * Sees each entity that had to be parsed, before the signature has passed, and may change the tree. What it works
   * out must stay unused until the feed has been returned.
   */
  readonly onParsed?: (entity: FeedEntity, element: XmlElement) => void;
}

/** Verifies a whole feed and lists its entities. `open` gives its decompressed bytes, and may be called again. */
export async function readSignedFeed(
  open: () => Chunks,
  name: string,
  policy: VerifyPolicy,
  { spool, onParsed }: SignedFeedOptions,
): Promise<SignedFeed> {
  const finder = new EntityFinder(name);
  const entities: FeedEntity[] = [];
  const document = await verifyDocument(open(), name, policy, (event) => {
    const found = finder.accept(event);
    if (!found) return;
    const { element, source, inherited } = found;
    const scope = (element.declared ? element.scope.parent : element.scope) ?? EMPTY_SCOPE;
    const extent = spool.add(Buffer.from(source));
    const entity: FeedEntity = {
      entityID: detached(entityIdOf(element)),
      hash: sha256(JSON.stringify([[...inScope(scope)], inherited]) + source),
      line: element.line,
      scope,
      inherited,
      text: () => spool.read(extent).toString(),
    };
    entities.push(entity);
    onParsed?.(entity, element);
  });
  return { document, entities, overLimit: [], validUntil: finder.validUntil };
}

export function parseFeedEntity(entity: FeedEntity, name: string): XmlElement {
  return parseElement(entity.text(), { name, line: entity.line, scope: entity.scope });
}
