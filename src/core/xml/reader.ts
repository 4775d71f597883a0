import { isAscii, isUtf8 } from 'node:buffer';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, Refusal } from '../base/errors.js';
import { XmlDecoder } from './decoder.js';
import { EntityCutter, leadingSpace, type Piece } from './entity-cutter.js';
import { LIMITS } from './limits.js';
import { NS } from './namespaces.js';
import { inEntity, type MemberPlace, type XmlEvent, XmlParser } from './parser.js';
import { parseSubset } from './subset-parser.js';
import { isNamed } from './tree.js';

export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

/** The events of one piece are in memory together. */
const PIECE_BYTES = 64 * 1024;
const BLOCK_BYTES = 1024;

export interface ReadOptions {
  /** The file or URL, for messages. */
  readonly name: string;
  /** Refuse whatever a consumer's parser would, instead of forgiving an editor's habits. */
  readonly strict?: boolean;
  /**
   * Skip an entity of a group that is over a limit (see XmlEvent), instead of refusing the
   * document.
   */
  readonly skipOverLimit?: boolean;
  /**
   * Is offered what looks like an entity where one can begin, with the white space before it, once
   * all earlier events have been taken. If it knows those bytes to be one entity, it returns how
   * many line ends they hold, and there is no event for them or for the white space.
   */
  readonly takeKnown?: (space: string, bytes: Buffer, place: MemberPlace) => number | undefined;
}

/**
 * Reads a document from its bytes. It holds one entity at a time, however the bytes are cut into
 * chunks.
 */
export class XmlReader {
  readonly #options: ReadOptions;
  readonly #decoder: XmlDecoder;
  readonly #cutter = new EntityCutter();
  #parser: XmlParser | undefined;
  #size = 0;

  constructor(options: ReadOptions) {
    this.#options = options;
    this.#decoder = new XmlDecoder(options.name, options.strict ?? false, (before) =>
      this.#locate(before),
    );
  }

  *write(chunk: Buffer): Generator<XmlEvent> {
    this.#size += chunk.length;
    if (this.#size > LIMITS.documentBytes) throw documentTooLarge(this.#options.name);
    for (const piece of this.#cutter.write(chunk)) yield* this.#read(piece);
  }

  *end(): Generator<XmlEvent> {
    const { name } = this.#options;
    for (const piece of this.#cutter.end()) yield* this.#read(piece);
    if (this.#size === 0)
      throw new Refusal('not-well-formed', `${name} is empty. Restore the file or fetch it again.`);
    yield* this.#parse(Buffer.alloc(0), true, false);
  }

  *#read({ bytes, kind }: Piece): Generator<XmlEvent> {
    const events = kind === 'entity' && this.#readEntity(bytes);
    if (events) yield* events;
    else
      for (let start = 0, end = 0; start < bytes.length; start = end) {
        end = pieceEnd(bytes, start);
        const beforeTag = kind === 'before-tag' && end >= bytes.length;
        yield* this.#parse(bytes.subarray(start, end), false, beforeTag);
      }
  }

  /** Undefined if saxes has to read the piece, because it may be anything but white space and one entity. */
  #readEntity(piece: Buffer): XmlEvent[] | undefined {
    const parser = this.#parser;
    const start = parser?.betweenMembers;
    if (!parser || !start || !this.#decoder.isCaughtUpInUtf8) return undefined;
    const space = leadingSpace(piece);
    const bytes = piece.subarray(space.length);
    const place = { ...start, line: start.line + space.lineEnds };
    const lineEnds = this.#options.takeKnown?.(space.text, bytes, place);
    if (lineEnds !== undefined) {
      parser.passEntity(space.lineEnds + lineEnds);
      return [];
    }
    if (!isUtf8(bytes)) return undefined;
    const { scope, line, depth } = place;
    const source = bytes.toString();
    const parsed = parseSubset(source, scope, line, depth);
    if (!parsed || !isNamed(parsed.element, NS.md, 'EntityDescriptor')) return undefined;
    const { element, lastLine, canonicalSyntax } = parsed;
    parser.passEntity(lastLine - start.line);
    const entity: XmlEvent = {
      kind: 'node',
      node: element,
      depth,
      source,
      lastLine,
      canonicalSyntax,
    };
    const written = piece.toString('latin1', 0, space.length);
    return written
      ? [{ kind: 'node', node: space.text, depth, source: written }, entity]
      : [entity];
  }

  /** Reads up to bytes that cannot be decoded, to learn where they stand. */
  #locate(before: string): { line: number; where: string } {
    const line = (this.#parser?.line ?? 1) + before.split('\n').length - 1;
    this.#parser?.write(before, false);
    return { line, where: inEntity(this.#parser?.entityID) };
  }

  #parse(bytes: Buffer, last: boolean, beforeTag: boolean): XmlEvent[] {
    const text = this.#decoder.write(bytes, last, beforeTag);
    if (text === '' && !last) return [];
    const { name, skipOverLimit } = this.#options;
    this.#parser ??= new XmlParser({ name, line: 1 + this.#decoder.skippedLines }, skipOverLimit);
    return this.#parser.write(text, last);
  }
}

/**
 * V8 keeps a string in two bytes a character if one character needs them, and such strings are slow
 * to decode, compare and encode. So the long stretches of ASCII are made pieces of their own.
 */
function pieceEnd(chunk: Buffer, start: number): number {
  const last = Math.min(chunk.length, start + PIECE_BYTES);
  const isAsciiAt = (at: number): boolean => isAscii(chunk.subarray(at, at + BLOCK_BYTES));
  const ascii = isAsciiAt(start);
  let end = start + BLOCK_BYTES;
  while (end < last && isAsciiAt(end) === ascii) end += BLOCK_BYTES;
  return end;
}

/** The events of a document, as an XmlReader gives them. */
export async function* readXml(chunks: Chunks, options: ReadOptions): AsyncGenerator<XmlEvent> {
  const reader = new XmlReader(options);
  for await (const chunk of chunks) yield* reader.write(chunk);
  yield* reader.end();
}

export function documentTooLarge(name: string): Refusal {
  return new Refusal(
    'document-too-large',
    `${name} is larger than the limit of 2 GiB. Check that it is the right document.`,
  );
}

export function isGzip(head: Uint8Array): boolean {
  return head[0] === 0x1f && head[1] === 0x8b;
}

/**
 * Passes bytes through, and decompresses them if they start as gzip does, whatever the file is
 * called.
 */
export async function* decompressed(chunks: Chunks, name: string): AsyncGenerator<Buffer> {
  const source = (async function* () {
    yield* chunks;
  })();
  let head = Buffer.alloc(0);
  while (head.length < 2) {
    const next = await source.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  const all = (async function* () {
    yield head;
    yield* source;
  })();
  try {
    // The pipeline's errors surface through the iteration.
    yield* isGzip(head)
      ? pipeline(Readable.from(all), createGunzip({ chunkSize: PIECE_BYTES }), () => {})
      : all;
  } catch (error) {
    if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw error;
    const message = `${name} is damaged or cut short (gzip: ${messageOf(error)}). Fetch it again.`;
    throw new Refusal('bad-gzip', message, { cause: error });
  } finally {
    await source.return();
  }
}
