import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { piecesOf, unlessMissing } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { type Extent, ExtentReader } from '../base/spool.js';
import { parsePublished } from '../entities/published-form.js';
import type { EntityHead, EntityIndex } from '../formats/entity-index.js';
import { ENTITY_ENDING } from '../formats/unsigned-aggregate.js';
import type { XmlElement } from '../xml/tree.js';

/** Gives the entities of an index as they were published. */
export interface EntityTexts {
  /** Undefined if its text is not there, or is damaged. */
  elementOf(entity: Pick<EntityHead, 'entityID' | 'digest'>): XmlElement | undefined;
}

const ENTITY_START = '<md:EntityDescriptor ';

/** The entities in the aggregates of a request or a release. A file is opened only when an entity in it is asked for. */
export class AggregateTexts implements EntityTexts {
  readonly #folder: string;
  readonly #members: EntityIndex['aggregates'];
  readonly #extents = new Map<string, Map<string, Extent>>();

  constructor(folder: string, index: EntityIndex) {
    this.#folder = folder;
    this.#members = index.aggregates;
  }

  elementOf({ entityID, digest }: Pick<EntityHead, 'entityID' | 'digest'>): XmlElement | undefined {
    for (const [name, members] of this.#members) {
      const path = join(this.#folder, `${name}.xml`);
      const extents =
        this.#extents.get(name) ?? unlessMissing(() => extentsIn(path, members)) ?? new Map();
      const extent = this.#extents.set(name, extents).get(name)?.get(entityID);
      // An aggregate with `strip` holds another text.
      const text = extent && readExtent(path, extent);
      if (text && sha256(text) === digest) return parsePublished(text.toString());
    }
    return undefined;
  }
}

function extentsIn(path: string, members: readonly string[]): Map<string, Extent> {
  const extents = new Map<string, Extent>();
  let offset = 0;
  for (const piece of piecesOf(path, ENTITY_ENDING)) {
    const entityID = members[extents.size];
    const start = Math.max(piece.indexOf(ENTITY_START), 0);
    if (entityID !== undefined)
      extents.set(entityID, { offset: offset + start, length: piece.length - start - 1 });
    offset += piece.length;
  }
  return extents;
}

function readExtent(path: string, extent: Extent): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    return new ExtentReader(descriptor).read(extent);
  } finally {
    closeSync(descriptor);
  }
}
