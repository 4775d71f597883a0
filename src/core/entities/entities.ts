import { Refusal } from '../base/errors.js';
import { chunksOf } from '../base/files.js';
import { detached } from '../base/text.js';
import { canonicalForm, INCLUSIVE } from '../xml/canonical.js';
import { NS } from '../xml/namespaces.js';
import { inEntity, type XmlEvent } from '../xml/parser.js';
import { type Chunks, decompressed, readXml } from '../xml/reader.js';
import { requireMetadata } from '../xml/root.js';
import {
  attributeOf,
  childNamed,
  childrenNamed,
  isElement,
  isNamed,
  nameOf,
  type XmlElement,
} from '../xml/tree.js';

/** What the groups around an entity say about it. Elements are given as self-contained XML text. */
export interface Inherited {
  /** The nearest group's mdrpi:RegistrationInfo. */
  readonly registration?: string;
  /** Every group's mdattr:EntityAttributes, outermost first. */
  readonly attributes: readonly string[];
  /** The validUntil of each group below the root, as written. The root's is the document's own. */
  readonly validUntil: readonly string[];
}

export const NOTHING_INHERITED: Inherited = { attributes: [], validUntil: [] };

export interface FoundEntity {
  readonly element: XmlElement;
  /** Its text as written. */
  readonly source: string;
  readonly inherited: Inherited;
}

/** An entity that was left out because it is over a limit, or because consumers could misread it. */
export interface OverLimit {
  readonly entityID: string;
  /** Where the entity begins. */
  readonly line: number;
  /** Why, as a clause without the file, the line or the entityID. */
  readonly message: string;
}

/** The entity that an event says was skipped, if any. */
export function overLimitIn({ skipped, overLimit }: XmlEvent): OverLimit | undefined {
  return skipped && overLimit ? leftOut(skipped, overLimit) : undefined;
}

export function leftOut(entity: XmlElement, message: string): OverLimit {
  const entityID = detached(attributeOf(entity, 'entityID') ?? '');
  return { entityID, line: entity.line, message: detached(message) };
}

/** Picks the entities out of a document's events, through any nesting of groups. */
export class EntityFinder {
  readonly #name: string;
  readonly #groups: Inherited[] = [];
  /** The validUntil of the root, if that is a group. */
  validUntil: string | undefined;
  /** Its ID, likewise. */
  id: string | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  /** What an entity at this point inherits. */
  get inherited(): Inherited {
    return this.#groups.at(-1) ?? NOTHING_INHERITED;
  }

  accept({ kind, node, depth, source, skipped }: XmlEvent): FoundEntity | undefined {
    if (skipped || !isElement(node)) return undefined;
    const { inherited } = this;
    if (depth === 0) requireMetadata(node, this.#name);
    if (kind === 'close') this.#groups.pop();
    else if (kind === 'open') this.#enter(node, depth, inherited);
    else if (isNamed(node, NS.md, 'EntityDescriptor')) return { element: node, source, inherited };
    else if (isNamed(node, NS.md, 'Extensions'))
      this.#groups[depth - 1] = extended(inherited, node);
    else if (!isNamed(node, NS.ds, 'Signature')) {
      // Passing over it could lose an entity whose name or namespace is misspelt.
      const message = `${this.#name}:${node.line}: ${nameOf(node)} does not belong in an EntitiesDescriptor${inEntity(attributeOf(node, 'entityID'))}. Correct or remove it.`;
      throw new Refusal('not-metadata', message, { line: node.line });
    }
    return undefined;
  }

  #enter(group: XmlElement, depth: number, outer: Inherited): void {
    const validUntil = attributeOf(group, 'validUntil');
    if (depth === 0) [this.validUntil, this.id] = [validUntil, attributeOf(group, 'ID')];
    this.#groups.push(
      depth > 0 && validUntil !== undefined
        ? { ...outer, validUntil: [...outer.validUntil, validUntil] }
        : outer,
    );
  }
}

function extended(outer: Inherited, extensions: XmlElement): Inherited {
  const written = (element: XmlElement): string => canonicalForm(element, INCLUSIVE);
  const registration = childNamed(extensions, NS.mdrpi, 'RegistrationInfo');
  return {
    ...outer,
    registration: registration ? written(registration) : outer.registration,
    attributes: [
      ...outer.attributes,
      ...childrenNamed(extensions, NS.mdattr, 'EntityAttributes').map(written),
    ],
  };
}

/**
 * The entities of a metadata file, plain or gzipped, one at a time. No signature is checked. With
 * `onOverLimit`, an entity of a group that is over a limit is passed to it, and the rest are read.
 */
export async function* entitiesIn(
  path: string,
  finder = new EntityFinder(path),
  chunks: Chunks = chunksOf(path),
  onOverLimit?: (entity: OverLimit) => void,
): AsyncGenerator<FoundEntity> {
  const options = { name: path, skipOverLimit: onOverLimit !== undefined };
  for await (const event of readXml(decompressed(chunks, path), options)) {
    const overLimit = overLimitIn(event);
    if (overLimit) onOverLimit?.(overLimit);
    const entity = finder.accept(event);
    if (entity) yield entity;
  }
}
