import { sha256 } from '../../core/base/hash.js';
import { visibleJson } from '../../core/base/text.js';
import type { CeremonyRecord } from '../../core/formats/response.js';
import { violationsOf } from '../../core/formats/schema.js';

/**
 * A ceremony's record with the token's signatures, which through the chain also cover every earlier
 * entry.
 */
export interface SignedRecord {
  readonly record: CeremonyRecord;
  readonly signatures: readonly { readonly certificate: string; readonly sig: string }[];
}

export type KeyEvent = 'key-generated' | 'key-imported' | 'certificate-rewrapped';
export type JournalEvent = 'signed' | 'refused' | 'restored' | KeyEvent;

/** Where an entry stands in the chain: its number, and the hash of the entry before it. */
export interface Position {
  readonly sequence: number;
  readonly previous: string | null;
}

export interface JournalEntry extends Position {
  readonly version: 1;
  readonly time: string;
  readonly event: JournalEvent;
  readonly details: Readonly<Record<string, unknown>>;
  readonly seal?: SignedRecord;
  readonly hash: string;
}

export type SignedEntry = JournalEntry & { readonly seal: SignedRecord };

export const NEWLINE = Buffer.from('\n');
const HASH_MEMBER = /^,"hash":"([0-9a-f]{64})"\}$/;
const HASH_MEMBER_BYTES = ',"hash":""}'.length + 64;
const CARRIAGE_RETURN = 0x0d;
const CLOSING_BRACE = 0x7d;
const COMMA = 0x2c;

export function isSigned(entry: JournalEntry): entry is SignedEntry {
  return entry.seal !== undefined;
}

export function needsRecord(event: string): boolean {
  return event === 'signed' || event === 'restored';
}

/**
 * An entry's line, without its end. Its last member is the hash of the line without that member.
 */
export function lineOf(body: Omit<JournalEntry, 'hash'>): { text: string; hash: string } {
  const text = visibleJson(body);
  const hash = sha256(text);
  return { text: `${text.slice(0, -1)},"hash":"${hash}"}`, hash };
}

/** The hash that a line ends in, if it does. */
export function statedHashOf(line: Buffer): string | undefined {
  return HASH_MEMBER.exec(line.toString('latin1', line.length - HASH_MEMBER_BYTES))?.[1];
}

/** The hash that a line ends in, if it is that of the rest. */
export function hashOfWholeLine(line: Buffer): string | undefined {
  const stated = statedHashOf(line);
  if (stated === undefined) return undefined;
  // The member's comma stands in for the closing brace, which spares a copy of every line.
  const comma = line.length - HASH_MEMBER_BYTES;
  line[comma] = CLOSING_BRACE;
  const actual = sha256(line.subarray(0, comma + 1));
  line[comma] = COMMA;
  return actual === stated ? actual : undefined;
}

export function withoutLineEnd(bytes: Buffer): Buffer {
  if (bytes.at(-1) !== NEWLINE[0]) return bytes;
  return bytes.subarray(0, bytes.at(-2) === CARRIAGE_RETURN ? -2 : -1);
}

/** Parses a line and checks that it is whole and belongs at `position`. */
export function parseEntry(
  line: Buffer,
  { sequence, previous }: Position,
  refuse: (problem: string) => Error,
): JournalEntry {
  if (hashOfWholeLine(line) === undefined) throw refuse('the entry was edited');
  let entry: JournalEntry;
  try {
    entry = JSON.parse(line.toString());
  } catch {
    throw refuse('the entry is not JSON');
  }
  const violation =
    violationsOf('journal', entry)[0] ??
    (entry.seal && violationsOf('record', entry.seal.record)[0]);
  if (violation) throw refuse(violation.problem);
  if (entry.sequence !== sequence)
    throw refuse(`entry ${entry.sequence} stands here, so entries were removed or reordered`);
  if (entry.previous !== previous)
    throw refuse('the entry does not follow the one before it, which was edited or replaced');
  if (needsRecord(entry.event) !== isSigned(entry))
    throw refuse("the entry's event and its signed record do not go together");
  return entry;
}
