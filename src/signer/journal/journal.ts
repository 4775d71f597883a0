import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { flushToDisk, piecesOf, writeAtomically, writingTo } from '../../core/base/files.js';
import { MODES, setMode } from '../../core/base/modes.js';
import {
  hashOfWholeLine,
  type JournalEntry,
  type JournalEvent,
  lineOf,
  NEWLINE,
  needsRecord,
  type Position,
  parseEntry,
  type SignedRecord,
  statedHashOf,
  withoutLineEnd,
} from './entry.js';

/** Where a line stands in the chain, and at which byte it starts. */
export interface Place extends Position {
  readonly offset: number;
}

export const BEGINNING: Place = { sequence: 1, previous: null, offset: 0 };

const OPENING =
  /^\{"version":1,"sequence":(\d+),"time":"([^"]+)","event":"([a-z-]+)","previous":(?:null|"(\w+)"),/;
const MOST_OPENING_BYTES = 200;

/**
 * Finds where a journal's recent entries start: at the last signed entry that is more than `recent`
 * milliseconds older than the newest signed one. Every line before that place is hashed and follows
 * the one before it, but none is parsed. This refuses nothing: it stops at a line that is in doubt,
 * and whoever reads on says what is wrong there.
 */
export function startOfRecent(path: string, recent: number): Place {
  const signed: { place: Place; time: number }[] = [];
  let place = BEGINNING;
  for (const piece of piecesOf(path, NEWLINE)) {
    const hash = hashOfWholeLine(withoutLineEnd(piece));
    const [, sequence, time = '', event = '', previous = null] =
      OPENING.exec(piece.toString('latin1', 0, MOST_OPENING_BYTES)) ?? [];
    if (!hash || Number(sequence) !== place.sequence || previous !== place.previous) break;
    if (needsRecord(event)) signed.push({ place, time: Date.parse(time) });
    place = { sequence: place.sequence + 1, previous: hash, offset: place.offset + piece.length };
  }
  const since = (signed.at(-1)?.time ?? 0) - recent;
  return signed.findLast(({ time }) => time < since)?.place ?? BEGINNING;
}

export {
  isSigned,
  type JournalEntry,
  type JournalEvent,
  type KeyEvent,
  type SignedEntry,
  type SignedRecord,
} from './entry.js';

/** Enough of the file's end to hold the last line's hash, which stands for every line. */
const END_BYTES = 128;

/**
 * journal.jsonl: only ever appended to, each line holding the hash of the one before. Opening it
 * checks the chain.
 */
export class Journal {
  readonly path: string;
  /** The start of a line that a power cut or a full disk left unfinished. It was never acted on. */
  unfinished: Buffer | undefined;
  #next: Position = { sequence: 1, previous: null };
  /** The file's length and last bytes, as this object last read or wrote them. */
  #size = 0;
  #end: Buffer = Buffer.alloc(0);

  /**
   * `onEntry` gets each entry, oldest first. With `recent`, in milliseconds, it gets only the
   * recent ones (see `startOfRecent`), which is several times quicker in a long journal. No
   * tampering is missed as long as the caller checks the last signed record, since through the
   * chain that covers every byte before it.
   */
  constructor(state: string, onEntry?: (entry: JournalEntry) => void, recent?: number) {
    this.path = join(state, 'journal.jsonl');
    if (!fs.existsSync(this.path)) return;
    const { offset, ...start } =
      recent === undefined ? BEGINNING : startOfRecent(this.path, recent);
    this.#next = start;
    this.#size = offset;
    const refuse = (problem: string): Refusal => this.damage(this.#next.sequence, problem);
    for (const piece of piecesOf(this.path, NEWLINE, { firstByte: offset })) {
      if (piece.at(-1) !== NEWLINE[0] && statedHashOf(piece) === undefined) {
        this.unfinished = Buffer.from(piece);
        return;
      }
      const entry = parseEntry(withoutLineEnd(piece), this.#next, refuse);
      // The skim took this entry for a signed one, and without one nothing would cover the lines
      // before it.
      if (offset > 0 && this.#size === offset && !entry.seal) throw refuse('the entry was edited');
      this.#advance(piece, entry.hash);
      onEntry?.(entry);
    }
  }

  /** Where the next entry will stand. */
  get next(): Position {
    return this.#next;
  }

  /** The caller holds the lock on the state folder. */
  append(
    time: Date,
    event: JournalEvent,
    details: JournalEntry['details'],
    seal?: SignedRecord,
  ): JournalEntry {
    this.#requireSameEnd();
    this.#setAsideUnfinished();
    const { sequence, previous } = this.#next;
    const body = {
      version: 1,
      sequence,
      time: time.toISOString(),
      event,
      previous,
      details,
      seal,
    } as const;
    const { text, hash } = lineOf(body);
    const endsLine = this.#size === 0 || this.#end.at(-1) === NEWLINE[0];
    const bytes = Buffer.from(`${endsLine ? '' : '\n'}${text}\n`);
    this.#write(bytes);
    this.#advance(bytes, hash);
    return { ...body, hash };
  }

  damage(line: number, problem: string): Refusal {
    const advice =
      'Find out why; then restore it from a backup, or move the state folder away and run fedsign journal restore';
    return new Refusal('bad-journal', `${this.path}:${line}: ${problem}. ${advice}.`, { line });
  }

  #advance(bytes: Buffer, hash: string): void {
    this.#next = { sequence: this.#next.sequence + 1, previous: hash };
    this.#size += bytes.length;
    this.#end = Buffer.from(bytes.subarray(-END_BYTES));
  }

  /**
   * Whatever wrote to the file without the lock, an entry chained to the old end would break it for
   * good.
   */
  #requireSameEnd(): void {
    const expected = Buffer.concat([this.#end, this.unfinished ?? Buffer.alloc(0)]);
    if (bytesFrom(this.path, this.#size - this.#end.length, expected.length + 1).equals(expected))
      return;
    throw new Refusal(
      'bad-journal',
      `${this.path} changed while this command was working, so nothing was added to it. Find out what else writes there, run fedsign journal verify, and try again.`,
    );
  }

  #setAsideUnfinished(): void {
    if (!this.unfinished) return;
    writeAtomically(`${this.path}.unfinished-${this.#next.sequence}`, this.unfinished, 'private');
    fs.truncateSync(this.path, this.#size);
    this.unfinished = undefined;
  }

  /** Adds all of `bytes`, or none. */
  #write(bytes: Buffer): void {
    const { path } = this;
    try {
      const options = { flush: true, mode: MODES.private.file };
      writingTo(path, () => fs.appendFileSync(path, bytes, options));
      setMode(path, 'private');
      if (this.#size === 0) flushToDisk(dirname(path));
    } catch (error) {
      if (fs.existsSync(path) && fs.statSync(path).size > this.#size)
        fs.truncateSync(path, this.#size);
      throw error;
    }
  }
}

/** Up to `length` bytes of a file, and none of a file that is not there. */
function bytesFrom(path: string, start: number, length: number): Buffer {
  if (!fs.existsSync(path)) return Buffer.alloc(0);
  const descriptor = fs.openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(length);
    return bytes.subarray(0, fs.readSync(descriptor, bytes, 0, length, start));
  } finally {
    fs.closeSync(descriptor);
  }
}
