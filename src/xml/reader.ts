import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, Refusal } from '../base/errors.js';
import { XmlDecoder } from './decoder.js';
import { LIMITS } from './limits.js';
import { type XmlEvent, XmlParser } from './parser.js';

export type Chunks = Iterable<Buffer> | AsyncIterable<Buffer>;

/** The events of one piece are in memory together. */
const PIECE_BYTES = 64 * 1024;

export interface ReadOptions {
  /** The file or URL, for messages. */
  readonly name: string;
  /** Refuse whatever a consumer's parser would, instead of forgiving an editor's habits. */
  readonly strict?: boolean;
}

/** Reads a document from its bytes. It holds one entity at a time, however the bytes are cut into chunks. */
export async function* readXml(
  chunks: Chunks,
  { name, strict = false }: ReadOptions,
): AsyncGenerator<XmlEvent> {
  let parser: XmlParser | undefined;
  const decoder = new XmlDecoder(name, strict, () => parser?.line ?? 1);
  const parse = (bytes: Buffer, last: boolean): XmlEvent[] => {
    const text = decoder.write(bytes, last);
    if (text === '' && !last) return [];
    parser ??= new XmlParser({ name, line: 1 + decoder.skippedLines });
    return parser.write(text, last);
  };
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LIMITS.documentBytes) throw documentTooLarge(name);
    for (let at = 0; at < chunk.length; at += PIECE_BYTES)
      yield* parse(chunk.subarray(at, at + PIECE_BYTES), false);
  }
  if (size === 0)
    throw new Refusal('not-well-formed', `${name} is empty. Restore the file or fetch it again.`);
  yield* parse(Buffer.alloc(0), true);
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

/** Passes bytes through, and decompresses them if they start as gzip does, whatever the file is called. */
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
