import type { EntityKey, EntitySummary } from '../entities/summary.js';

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

/** An entity's line of entities.jsonl. */
export interface IndexEntry {
  readonly head: EntityHead;
  readonly line: Buffer;
}

export function entryOf(entity: IndexedEntity): IndexEntry {
  const { entityID, digest, name, registrar, roles, source, own, keys, ...rest } = entity;
  const head = { entityID, digest, name, registrar, roles, source, own };
  return entryIn(Buffer.from(`${JSON.stringify({ ...head, keys, ...rest })}\n`));
}

export function entryIn(line: Buffer): IndexEntry {
  return { head: JSON.parse(`${line.toString('utf8', 0, line.indexOf(KEYS_MEMBER))}}`), line };
}

/** Corrects the time from which a key counts as published. */
export type Redating = (since: string) => string;

/** A line of the index with the dates of its keys corrected, without parsing the rest. */
export function redatedLine(line: Buffer, redate: Redating): Buffer {
  const text = line.toString('latin1');
  const redated = text.replace(/(,"since":")([^"]*)/g, (_, name, since) => name + redate(since));
  return redated === text ? line : Buffer.from(redated, 'latin1');
}

/** The keys in a line of the index that a list names: by their own fingerprint, their certificate's, or Debian's way. */
export function listedKeysIn(line: Buffer, list: ReadonlySet<string>): EntityKey[] {
  const names = line
    .toString('latin1')
    .matchAll(/"(?:fingerprint|certificate|debian)":"([0-9a-f]+)/g);
  if (![...names].some(([, name = '']) => list.has(name))) return [];
  const { keys }: EntitySummary = JSON.parse(line.toString());
  return keys.filter(({ fingerprint, certificate, debian }) =>
    [fingerprint, certificate, debian].some((name) => name !== undefined && list.has(name)),
  );
}

/** Whether the index counts an entity as ours. */
export function isOwn({ own, registrar }: EntityHead, publisher: string): boolean {
  return own ?? registrar === publisher;
}
