import { createReadStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { messageOf, Refusal, UsageError } from '../../core/base/errors.js';
import { openNamedFile } from '../../core/base/named-files.js';
import type { Observer } from '../../core/base/observer.js';
import { utf16Order } from '../../core/base/text.js';
import { formatTime } from '../../core/base/time.js';
import {
  cloudFrontParser,
  combinedParser,
  type LineParser,
  type LoggedRequest,
} from './log-formats.js';
import type { LogSummary } from './report.js';

const STANDARD_INPUT = '-';

/** Servers refuse a request long before its line could be this long. */
const LONGEST_LINE = 64 * 1024;

/** Besides line feeds. Rotation and crashes leave NULs, and joined files leave their byte-order marks. */
const BETWEEN_LINES = /[\r\0\uFEFF]+/g;

function nameOfLog(log: string): string {
  return log === STANDARD_INPUT ? 'Standard input' : log;
}

/** The lines of a log, plain or gzip, some at a time. A line of any length takes little memory. */
async function* linesOf(log: string): AsyncGenerator<string[]> {
  const source =
    log === STANDARD_INPUT
      ? process.stdin
      : createReadStream(log, { fd: openNamedFile(log, 'access log') });
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let rest = '';
  for await (const chunk of decompressed(source, nameOfLog(log))) {
    decoder ??= new TextDecoder(encodingOf(chunk));
    const lines = decoder.decode(chunk, { stream: true }).replace(BETWEEN_LINES, '\n').split('\n');
    lines[0] = rest + lines[0];
    rest = (lines.pop() ?? '').slice(0, LONGEST_LINE);
    yield lines;
  }
  yield [rest];
}

/** Two characters must agree, since a stray NUL before the first looks like UTF-16 too. */
function encodingOf(start: Buffer): string {
  const order = utf16Order(start);
  return order && order === utf16Order(start.subarray(2)) ? order : 'utf-8';
}

/** Goes by the first bytes, since standard input has no name. */
async function* decompressed(source: Readable, name: string): AsyncGenerator<Buffer> {
  const chunks: AsyncIterableIterator<Buffer> = source[Symbol.asyncIterator]();
  let head = Buffer.alloc(0);
  while (head.length < 4) {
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

/** Hands over each request in the logs. One log may be empty, as it is just after a rotation. */
export async function readLogs(
  logs: readonly string[],
  onRequest: (request: LoggedRequest) => void,
  observer?: Observer,
): Promise<LogSummary> {
  if (logs.length === 0)
    throw new UsageError('usage', 'Name at least one access log, or - for standard input.');
  let [lines, unreadable] = [0, 0];
  let [from, until] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const log of new Set(logs)) {
    observer?.progress?.(`Reading ${log}`);
    const counts = await readLog(log, (request) => {
      if (request.time < from) from = request.time;
      if (request.time > until) until = request.time;
      onRequest(request);
    });
    if (counts.lines > 0 && counts.unreadable === counts.lines) {
      throw new Refusal(
        'bad-log',
        `${nameOfLog(log)} has no line that can be read. Give access logs, plain or gzip, in the combined format of nginx or Apache, or CloudFront's with their #Fields line.`,
      );
    }
    lines += counts.lines;
    unreadable += counts.unreadable;
  }
  if (lines === 0) {
    throw new Refusal(
      'bad-log',
      `There is no request in ${logs.map(nameOfLog).join(', ')}. Give the logs of the server that publishes the release, rotated ones too.`,
    );
  }
  return { lines, unreadable, from: formatTime(from), until: formatTime(until) };
}

/** Logs of both formats may have been joined into one stream. */
async function readLog(
  log: string,
  onRequest: (request: LoggedRequest) => void,
): Promise<Pick<LogSummary, 'lines' | 'unreadable'>> {
  const counts = { lines: 0, unreadable: 0 };
  const parseCombined = combinedParser();
  let parseCloudFront: LineParser | undefined;
  for await (const lines of linesOf(log)) {
    for (const line of lines) {
      if (line.startsWith('#Fields:')) parseCloudFront = cloudFrontParser(line);
      else if (line.trim() !== '' && !line.startsWith('#Version:')) {
        const request = parseCloudFront?.(line) ?? parseCombined(line);
        counts.lines++;
        if (request) onRequest(request);
        else counts.unreadable++;
      }
    }
  }
  return counts;
}
