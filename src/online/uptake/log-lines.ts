import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { createGunzip } from 'node:zlib';
import { messageOf, Refusal } from '../../core/base/errors.js';
import { openNamedFile } from '../../core/base/named-files.js';

export const STANDARD_INPUT = '-';

/** Servers refuse a request long before its line could be this long. */
const LONGEST_LINE = 64 * 1024;

export function nameOfLog(log: string): string {
  return log === STANDARD_INPUT ? 'Standard input' : log;
}

/** The lines of a log, plain or gzip, some at a time. A line of any length takes little memory. */
export async function* linesOf(log: string): AsyncGenerator<string[]> {
  const source =
    log === STANDARD_INPUT
      ? process.stdin
      : createReadStream(log, { fd: openNamedFile(log, 'access log') });
  const decoder = new StringDecoder();
  let rest = '';
  for await (const chunk of decompressed(source, nameOfLog(log))) {
    const lines = decoder.write(chunk).split('\n');
    lines[0] = rest + lines[0];
    rest = (lines.pop() ?? '').slice(0, LONGEST_LINE);
    yield lines;
  }
  yield [rest];
}

/** Goes by the first bytes, since standard input has no name. */
async function* decompressed(source: Readable, name: string): AsyncGenerator<Buffer> {
  const chunks: AsyncIterableIterator<Buffer> = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 2) {
    const next = await chunks.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  const whole = (async function* () {
    yield head;
    yield* chunks;
  })();
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* whole;
  try {
    const gunzip = createGunzip({ chunkSize: 64 * 1024 });
    yield* pipeline(Readable.from(whole, { objectMode: false }), gunzip, () => {});
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.startsWith('Z_')) throw cause;
    const message = `${name} is damaged or cut short (gzip: ${messageOf(cause)}). Copy it again, or leave it out.`;
    throw new Refusal('bad-log', message, { cause });
  }
}
