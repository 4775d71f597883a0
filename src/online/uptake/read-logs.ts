import { Refusal, UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { formatTime } from '../../core/base/time.js';
import { cloudFrontParser } from './cloudfront-log.js';
import { combinedParser } from './combined-log.js';
import { linesOf, nameOfLog } from './log-lines.js';
import type { LineParser, LoggedRequest } from './logged-request.js';
import type { LogSummary } from './report.js';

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
        `${nameOfLog(log)} has no line that can be read. Give access logs in the combined format of nginx or Apache, or CloudFront's with their #Fields line.`,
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
    for (const raw of lines) {
      const line = raw.endsWith('\r') ? raw.slice(0, -1) : raw;
      if (line.startsWith('#Fields:')) parseCloudFront = cloudFrontParser(line);
      else if (line !== '' && !line.startsWith('#Version:')) {
        const request = parseCloudFront?.(line) ?? parseCombined(line);
        counts.lines++;
        if (request) onRequest(request);
        else counts.unreadable++;
      }
    }
  }
  return counts;
}
