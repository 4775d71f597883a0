import type { Arena } from '../base/arena.js';
import { sha256 } from '../base/hash.js';
import type { Extent, Spool } from '../base/spool.js';
import type { CertificateReader } from '../metadata/entity-keys.js';
import { type EntitySummary, summarise } from '../metadata/summary.js';
import type { XmlElement } from '../xml/tree.js';
import { discoveryEntry } from './discovery.js';

/** The byte lengths of an entity's published text, its summary and its discovery entry, which are stored in a row. */
export type Lengths = readonly [text: number, summary: number, discovery: number];

/** Where in the spool an entity waits while the build decides what to publish. */
export interface Stored {
  readonly offset: number;
  readonly lengths: Lengths;
}

export function pack(
  entity: XmlElement,
  text: string,
  discovery: boolean,
  arena: Arena,
  readCertificate?: CertificateReader,
): { summary: EntitySummary; lengths: Lengths } {
  const bytes = arena.add(text);
  const summary = summarise(entity, sha256(bytes), readCertificate);
  const entry = discovery ? discoveryEntry(entity) : undefined;
  return {
    summary,
    lengths: [
      bytes.length,
      arena.add(JSON.stringify(summary)).length,
      entry ? arena.add(JSON.stringify(entry)).length : 0,
    ],
  };
}

function extentOf({ offset, lengths }: Stored, part: 0 | 1 | 2): Extent {
  return {
    offset: lengths.slice(0, part).reduce((sum, length) => sum + length, offset),
    length: lengths[part],
  };
}

export function storedText(spool: Spool, stored: Stored): Buffer {
  return spool.read(extentOf(stored, 0));
}

export function storedSummary(spool: Spool, stored: Stored): EntitySummary {
  return JSON.parse(spool.read(extentOf(stored, 1)).toString());
}

export function storedDiscoveryEntry(spool: Spool, stored: Stored): Buffer {
  return spool.read(extentOf(stored, 2));
}
