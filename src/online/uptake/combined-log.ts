import { HOUR, MINUTE, parseTimeOrDate, SECOND } from '../../core/base/time.js';
import type { LineParser } from './logged-request.js';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const TIME = String.raw`\d\d/\w{3}/\d{4}:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d [+-][01]\d[0-5]\d`;
const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const REFERER = QUOTED.replace('(', '(?:');
const LINE = new RegExp(
  String.raw`^([^ ]+) ([^ ]+) [^[]*\[(${TIME})\] ${QUOTED} (\d{3}) (\d+|-)(?: ${REFERER} ${QUOTED}|$)`,
);
const COMPLETED = ' completed=';

/** A parser for the combined format of nginx and Apache, with any further fields after the User-Agent. */
export function combinedParser(): LineParser {
  const timeOf = timeReader();
  return (line) => {
    // Taken by number, since destructuring a match goes through an iterator, for millions of lines.
    const match = LINE.exec(line);
    const time = match ? timeOf(match[3] ?? '') : undefined;
    if (!match || time === undefined) return undefined;
    const first = match[1] ?? '';
    const request = match[4] ?? '';
    const afterMethod = request.indexOf(' ');
    const afterTarget = request.indexOf(' ', afterMethod + 1);
    const more = line.slice(match[0].length);
    const completed = more.indexOf(COMPLETED);
    return {
      // Apache's vhost_combined begins with the server's own name and port.
      address: match[2] !== '-' && /:\d+$/.test(first) ? (match[2] ?? '') : first,
      time,
      method: request.slice(0, afterMethod),
      target: unescaped(request.slice(afterMethod + 1, afterTarget < 0 ? undefined : afterTarget)),
      status: Number(match[5]),
      bytes: Number(match[6]) || 0,
      userAgent: unescaped(match[7] ?? '-'),
      etag: more,
      completed: completed < 0 ? undefined : more[completed + COMPLETED.length] === 'O',
    };
  };
}

/** Reads 01/Jun/2027:14:00:00 +0200. */
function timeReader(): (stamp: string) => number | undefined {
  const midnights = new Map<string, number>();
  return (stamp) => {
    const date = stamp.slice(0, 11);
    let midnight = midnights.get(date);
    if (midnight === undefined) {
      const [day, name = '', year] = date.split('/');
      const month = String(MONTHS.indexOf(name) + 1).padStart(2, '0');
      midnight = parseTimeOrDate(`${year}-${month}-${day}`)?.getTime();
      if (midnight === undefined) return undefined;
      midnights.set(date, midnight);
    }
    const zone = (stamp[21] === '-' ? -1 : 1) * (pair(stamp, 22) * HOUR + pair(stamp, 24) * MINUTE);
    return (
      midnight + pair(stamp, 12) * HOUR + pair(stamp, 15) * MINUTE + pair(stamp, 18) * SECOND - zone
    );
  };
}

function pair(digits: string, at: number): number {
  return 10 * (digits.charCodeAt(at) - 48) + (digits.charCodeAt(at + 1) - 48);
}

/** Both servers write a byte that is not printable as \xHH. Apache writes a quote as \". */
function unescaped(field: string): string {
  if (!field.includes('\\')) return field;
  return field.replace(/(?:\\x[0-9a-f]{2})+|\\(["\\])/gi, (bytes, character?: string) => {
    return character ?? Buffer.from(bytes.replace(/\\x/gi, ''), 'hex').toString();
  });
}
