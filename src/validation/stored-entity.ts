import type { Arena } from '../base/arena.js';
import { sha256 } from '../base/hash.js';
import type { Extent } from '../base/spool.js';
import type { CertificateReader } from '../metadata/entity-keys.js';
import { type EntitySummary, summarise } from '../metadata/summary.js';
import type { XmlElement } from '../xml/tree.js';
import { pyffEntry, shibbolethEntry } from './discovery.js';

/** What is kept on disk of each entity, in this order: its published text, and the rest as JSON. */
const PARTS = ['text', 'summary', 'shibboleth', 'pyff'] as const;
type Part = (typeof PARTS)[number];

/** The length in bytes of each part. */
export type Lengths = Readonly<Record<Part, number>>;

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
  const add = (value: unknown): number => (value ? arena.add(JSON.stringify(value)).length : 0);
  return {
    summary,
    lengths: {
      text: bytes.length,
      summary: add(summary),
      shibboleth: add(discovery && shibbolethEntry(entity)),
      pyff: add(discovery && pyffEntry(entity)),
    },
  };
}

export function totalOf(lengths: Lengths, parts: readonly Part[] = PARTS): number {
  return parts.reduce((sum, part) => sum + lengths[part], 0);
}

export function extentOf({ offset, lengths }: Stored, part: Part): Extent {
  const earlier = PARTS.slice(0, PARTS.indexOf(part));
  return { offset: offset + totalOf(lengths, earlier), length: lengths[part] };
}
