import { isAscii } from 'node:buffer';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, Refusal } from '../base/errors.js';
import { XmlDecoder } from './decoder.js';
import { LIMITS } from './limits.js';
import type { Scope } from './namespaces.js';
import { type XmlEvent, XmlParser } from './parser.js';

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
}

/**
 * Reads a document from its bytes. It holds one entity at a time, however the bytes are cut into
 * chunks.
 */
export class XmlReader {
  readonly #options: ReadOptions;
  readonly #decoder: XmlDecoder;
  #parser: XmlParser | undefined;
  #size = 0;

  constructor(options: ReadOptions) {
    this.#options = options;
    const line = () => this.#parser?.line ?? 1;
    this.#decoder = new XmlDecoder(options.name, options.strict ?? false, line);
  }

  /** `beforeTag` says that a start tag comes next, perhaps after white space. */
  *write(chunk: Buffer, beforeTag = false): Generator<XmlEvent> {
    this.#count(chunk.length);
    for (let start = 0, end = 0; start < chunk.length; start = end) {
      end = pieceEnd(chunk, start);
      yield* this.#parse(chunk.subarray(start, end), false, beforeTag && end >= chunk.length);
    }
  }

  end(): XmlEvent[] {
    const { name } = this.#options;
    if (this.#size === 0)
      throw new Refusal('not-well-formed', `${name} is empty. Restore the file or fetch it again.`);
    return this.#parse(Buffer.alloc(0), true, false);
  }

  /**
   * Moves past `length` bytes of UTF-8 that are known to be white space and one entity, and returns
   * where they began. Does nothing, and returns undefined, unless an entity can begin here.
   */
  passEntity(length: number, lineEnds: number): { line: number; scope: Scope } | undefined {
    const parser = this.#parser;
    const scope = parser?.scopeBetweenMembers;
    if (!parser || !scope || !this.#decoder.isCaughtUpInUtf8) return undefined;
    const { line } = parser;
    this.#count(length);
    parser.passEntity(lineEnds);
    return { line, scope };
  }

  #count(length: number): void {
    this.#size += length;
    if (this.#size > LIMITS.documentBytes) throw documentTooLarge(this.#options.name);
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
