import { LIMITS } from './limits.js';

const NAME = Buffer.from('EntityDescriptor');
/** The most that is looked at on either side of the name, for a prefix or for white space. */
const MARGIN = 64;
/** White space before an entity that is longer than this may be left out of its piece. */
const LONGEST_GAP = 4096;
const LF = 0x0a;
const CR = 0x0d;
const [LESS, SLASH, COLON, GREATER] = Buffer.from('</:>');

export interface Piece {
  /** They last only until the next piece is asked for. */
  readonly bytes: Buffer;
  /**
   * `entity` looks like white space and then one entity. `before-tag` is followed by the start of
   * such a piece.
   */
  readonly kind: 'entity' | 'before-tag' | 'other';
}

/**
 * Cuts bytes where entities seem to begin and end. It knows nothing of comments, CDATA or
 * namespaces, so a piece is only a guess at what is worth looking up. The pieces, joined, are
 * always the input.
 */
export class EntityCutter {
  #buffer = Buffer.allocUnsafe(256 * 1024);
  /** The bytes that are in no piece yet lie between these two. */
  #start = 0;
  #end = 0;
  #searched = 0;
  #inEntity = false;

  *write(chunk: Buffer): Generator<Piece> {
    for (let at = 0; at < chunk.length; at += 64 * 1024) {
      this.#append(chunk.subarray(at, at + 64 * 1024));
      yield* this.#cut(this.#end - NAME.length - MARGIN);
      if (this.#end - this.#start > LIMITS.entityBytes + 2 * LONGEST_GAP) this.#inEntity = false;
      const settled = this.#searched - MARGIN - LONGEST_GAP;
      if (!this.#inEntity && settled > this.#start) yield this.#take(settled, 'other');
    }
  }

  *end(): Generator<Piece> {
    yield* this.#cut(this.#end);
    yield this.#take(this.#end, 'other');
  }

  /** Cuts at the tags whose name begins before `limit`. */
  *#cut(limit: number): Generator<Piece> {
    const bytes = this.#buffer.subarray(0, this.#end);
    for (
      let name = bytes.indexOf(NAME, this.#searched);
      name >= 0 && name < limit;
      name = bytes.indexOf(NAME, name + NAME.length)
    ) {
      const tag = tagStart(bytes, name, Math.max(this.#start, name - MARGIN));
      if (tag < 0) continue;
      if (bytes[tag + 1] !== SLASH) {
        let gap = tag;
        while (gap > this.#start && isSpace(bytes[gap - 1])) gap--;
        if (gap > this.#start) yield this.#take(gap, 'before-tag');
        this.#inEntity = true;
      } else if (this.#inEntity) {
        const end = tagEnd(bytes, name + NAME.length);
        if (end >= 0) yield this.#take(end, 'entity');
        this.#inEntity = false;
      }
    }
    this.#searched = Math.max(this.#searched, this.#start, limit);
  }

  #take(end: number, kind: Piece['kind']): Piece {
    const bytes = this.#buffer.subarray(this.#start, end);
    this.#start = end;
    return { bytes, kind };
  }

  #append(chunk: Buffer): void {
    const old = this.#buffer;
    if (this.#end + chunk.length > old.length) {
      const needed = this.#end - this.#start + chunk.length;
      if (2 * needed > old.length) this.#buffer = Buffer.allocUnsafe(2 * needed);
      this.#end = old.copy(this.#buffer, 0, this.#start, this.#end);
      this.#searched -= this.#start;
      this.#start = 0;
    }
    this.#end += chunk.copy(this.#buffer, this.#end);
  }
}

/** The "<" of the tag whose local name is at `name`, or -1. */
function tagStart(bytes: Buffer, name: number, earliest: number): number {
  const before = bytes[name - 1];
  const reach = before === COLON ? MARGIN : before === SLASH ? 2 : 1;
  for (let at = name - 1; at >= earliest && at >= name - reach; at--) {
    if (bytes[at] === LESS) return at;
    if (bytes[at] === GREATER || isSpace(bytes[at])) break;
  }
  return -1;
}

/** The end of an end tag whose name ends at `from`, or -1. */
function tagEnd(bytes: Buffer, from: number): number {
  let at = from;
  while (at < from + MARGIN - 1 && isSpace(bytes[at])) at++;
  return bytes[at] === GREATER ? at + 1 : -1;
}

/**
 * The white space at the start of a piece: its length in bytes, and what a parser would make of it.
 */
export function leadingSpace(bytes: Buffer): { length: number; text: string; lineEnds: number } {
  let text = '';
  let length = 0;
  let lineEnds = 0;
  for (; length < LONGEST_GAP && isSpace(bytes[length]); length++) {
    const byte = bytes[length] as number;
    if (byte === LF && bytes[length - 1] === CR) continue;
    if (byte === LF || byte === CR) lineEnds++;
    text += String.fromCharCode(byte === CR ? LF : byte);
  }
  return { length, text, lineEnds };
}

function isSpace(byte: number | undefined): boolean {
  return byte === 0x20 || byte === LF || byte === CR || byte === 0x09;
}
