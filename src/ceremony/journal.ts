import { appendFileSync, existsSync, statSync, truncateSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { flushToDisk, piecesOf, writeAtomically, writingTo } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { visibleJson } from '../base/text.js';
import type { CeremonyRecord } from '../formats/response.js';
import { violationsOf } from '../formats/schema.js';

/** A ceremony's record with the token's signatures, which through the chain also cover every earlier entry. */
export interface SignedRecord {
  readonly record: CeremonyRecord;
  readonly signatures: readonly { readonly certificate: string; readonly sig: string }[];
}

export type KeyEvent = 'key-generated' | 'key-imported' | 'certificate-rewrapped';
export type JournalEvent = 'signed' | 'refused' | 'restored' | KeyEvent;

export interface JournalEntry {
  readonly version: 1;
  readonly sequence: number;
  readonly time: string;
  readonly event: JournalEvent;
  readonly previous: string | null;
  readonly details: Readonly<Record<string, unknown>>;
  readonly seal?: SignedRecord;
  readonly hash: string;
}

export type SignedEntry = JournalEntry & { readonly seal: SignedRecord };

const NEWLINE = Buffer.from('\n');
const HASH_MEMBER = /,"hash":"([0-9a-f]{64})"\}$/;

/** journal.jsonl: only ever appended to, each line holding the hash of the one before. Opening it checks the chain. */
export class Journal {
  readonly path: string;
  #last: JournalEntry | undefined;
  #endsLine = true;
  /** The start of a line that a power cut or a full disk left unfinished. It was never acted on. */
  unfinished: Buffer | undefined;

  constructor(state: string, onEntry?: (entry: JournalEntry) => void) {
    this.path = join(state, 'journal.jsonl');
    for (const line of existsSync(this.path) ? piecesOf(this.path, NEWLINE) : []) {
      const text = line.toString().replace(/\r?\n$/, '');
      if (line.at(-1) !== NEWLINE[0] && !HASH_MEMBER.test(text))
        this.unfinished = Buffer.from(line);
      else {
        this.#last = this.#parse(text);
        this.#endsLine = line.at(-1) === NEWLINE[0];
        onEntry?.(this.#last);
      }
    }
  }

  /** Where the next entry will stand. */
  get next(): { sequence: number; previous: string | null } {
    return { sequence: (this.#last?.sequence ?? 0) + 1, previous: this.#last?.hash ?? null };
  }

  /** The caller holds the lock on the state folder. */
  append(
    time: Date,
    event: JournalEvent,
    details: JournalEntry['details'],
    seal?: SignedRecord,
  ): JournalEntry {
    const { sequence, previous } = this.next;
    this.#setAsideUnfinished();
    const body = {
      version: 1,
      sequence,
      time: time.toISOString(),
      event,
      previous,
      details,
      seal,
    } as const;
    const text = visibleJson(body);
    const hash = sha256(text);
    const size = existsSync(this.path) ? statSync(this.path).size : 0;
    try {
      const line = `${this.#endsLine ? '' : '\n'}${text.slice(0, -1)},"hash":"${hash}"}\n`;
      writingTo(this.path, () => appendFileSync(this.path, line, { flush: true }));
      if (size === 0) flushToDisk(dirname(this.path));
    } catch (error) {
      if (existsSync(this.path) && statSync(this.path).size > size) truncateSync(this.path, size);
      throw error;
    }
    this.#endsLine = true;
    this.#last = { ...body, hash };
    return this.#last;
  }

  damage(line: number, problem: string): Refusal {
    const advice =
      'Find out why; then restore it from a backup, or move the state folder away and run fedsign journal restore';
    return new Refusal('bad-journal', `${this.path}:${line}: ${problem}. ${advice}.`, { line });
  }

  #parse(text: string): JournalEntry {
    const { sequence, previous } = this.next;
    if (HASH_MEMBER.exec(text)?.[1] !== sha256(text.replace(HASH_MEMBER, '}')))
      throw this.damage(sequence, 'the entry was edited');
    let entry: JournalEntry;
    try {
      entry = JSON.parse(text);
    } catch {
      throw this.damage(sequence, 'the entry is not JSON');
    }
    const violation =
      violationsOf('journal', entry)[0] ??
      (entry.seal && violationsOf('record', entry.seal.record)[0]);
    if (violation) throw this.damage(sequence, violation.problem);
    if (entry.sequence !== sequence)
      throw this.damage(
        sequence,
        `entry ${entry.sequence} stands here, so entries were removed or reordered`,
      );
    if (entry.previous !== previous)
      throw this.damage(
        sequence,
        'the entry does not follow the one before it, which was edited or replaced',
      );
    if ((entry.event === 'signed' || entry.event === 'restored') !== (entry.seal !== undefined)) {
      throw this.damage(sequence, "the entry's event and its signed record do not go together");
    }
    return entry;
  }

  #setAsideUnfinished(): void {
    if (!this.unfinished) return;
    writeAtomically(`${this.path}.unfinished-${this.next.sequence}`, this.unfinished);
    truncateSync(this.path, statSync(this.path).size - this.unfinished.length);
    this.unfinished = undefined;
  }
}

export function isSigned(entry: JournalEntry): entry is SignedEntry {
  return entry.seal !== undefined;
}
