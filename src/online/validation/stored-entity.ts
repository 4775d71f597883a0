import { sha256 } from '../../core/base/hash.js';
import type { Extent, Spool } from '../../core/base/spool.js';
import type { CertificateReader } from '../../core/entities/entity-keys.js';
import { type EntitySummary, summarise } from '../../core/entities/summary.js';
import type { XmlElement } from '../../core/xml/tree.js';
import type { Arena } from '../threads/arena.js';
import type { EntityClaims } from './cross-entity.js';
import { type DiscoveryFormat, pyffEntry, shibbolethEntry } from './discovery.js';

/** Where an entity's published text, summary and discovery entries lie in its record. */
export type Layout = Readonly<
  Record<'text' | 'summary', Extent> & Partial<Record<DiscoveryFormat, Extent>>
>;

/** Reads a part of one record. The bytes last only until the next read. */
export type RecordReader = (extent: Extent) => Buffer;

/** An entity's parts wait on disk while the build decides what to publish. */
export interface Stored {
  readonly layout: Layout;
  readonly read: RecordReader;
}

/** Adds an entity's parts to the record in `arena`, and returns the few facts that stay in memory. */
export function storeEntity(
  entity: XmlElement,
  publishedText: string,
  arena: Arena,
  options: { readonly discovery: boolean; readonly readCertificate?: CertificateReader },
): EntityClaims & { readonly digest: string; readonly layout: Layout } {
  const addJson = (value: object): Extent => ({
    offset: arena.length,
    length: arena.add(JSON.stringify(value)).length,
  });
  const addEntry = (entryOf: typeof pyffEntry): Extent | undefined => {
    const entry = options.discovery && entryOf(entity);
    return entry ? addJson(entry) : undefined;
  };
  const offset = arena.length;
  const bytes = arena.add(publishedText);
  const summary = summarise(entity, sha256(bytes), options.readCertificate);
  const layout = {
    text: { offset, length: bytes.length },
    summary: addJson(summary),
    shibboleth: addEntry(shibbolethEntry),
    pyff: addEntry(pyffEntry),
  };
  return { ...claimsIn(summary), line: entity.line, layout };
}

function claimsIn({ entityID, digest, name, registrar, roles, keys, scopes }: EntitySummary) {
  const readable = keys.filter((key) => !key.unreadable);
  return {
    entityID,
    digest,
    name,
    registrar,
    roles,
    keys: [...new Set(readable.map(({ fingerprint }) => fingerprint))],
    scopes: [...new Set(scopes.map(({ value }) => value))],
  };
}

export function spoolRecord(spool: Spool, bytes: Uint8Array): RecordReader {
  return readerAt(spool, spool.add(bytes).offset);
}

/** A function of its own, so that what it returns does not keep the bytes alive. */
function readerAt(spool: Spool, start: number): RecordReader {
  return ({ offset, length }) => spool.read({ offset: start + offset, length });
}
