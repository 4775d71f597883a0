import { LIMITS } from './limits.js';

const NAME = Buffer.from('EntityDescriptor');
/** The most that is looked at on either side of the name, for a prefix or for white space. */
const MARGIN = 64;
const [LESS, SLASH, COLON, GREATER] = Buffer.from('</:>');

export interface Piece {
  /** They last only until the next piece is asked for. */
  readonly bytes: Buffer;
  /** `entity` looks like one from start tag to end tag, and `before-tag` is followed by what looks like a start tag. */
  readonly kind: 'entity' | 'before-tag' | 'other';
}

/**
 * Cuts bytes where entities seem to begin and end. It knows nothing of comments, CDATA or namespaces,
 * so a piece is only a guess at what is worth looking up. The pieces, joined, are always the input.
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
      if (this.#end - this.#start > LIMITS.entityBytes + 4 * MARGIN) this.#inEntity = false;
      const settled = this.#searched - MARGIN;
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
        if (tag > this.#start) yield this.#take(tag, 'before-tag');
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
    if (bytes[at] === GREATER || (bytes[at] as number) <= 0x20) break;
  }
  return -1;
}

/** The end of an end tag whose name ends at `from`, or -1. */
function tagEnd(bytes: Buffer, from: number): number {
  let at = from;
  while (at < from + MARGIN - 1 && (bytes[at] as number) <= 0x20) at++;
  return bytes[at] === GREATER ? at + 1 : -1;
}
