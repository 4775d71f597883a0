import { HOUR, MINUTE, SECOND } from '../base/time.js';
import type { LoggedRequest } from './logged-request.js';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
/** Apache's vhost_combined begins with the server's own name and port. */
const SERVER = String.raw`(?:\S+:\d+ (?=\S+ \S+ \S+ \[))?`;
const TIME = String.raw`\d\d/\w{3}/\d{4}:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d [+-][01]\d[0-5]\d`;
const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const LINE = new RegExp(
  String.raw`^${SERVER}(\S+) \S+ [^[]*\[(${TIME})\] ${QUOTED} (\d{3}) (\d+|-)(?: ${QUOTED} ${QUOTED}(.*))?$`,
);

/** Reads the combined format of nginx and Apache, with any further fields after the User-Agent. */
export function parseCombined(line: string): LoggedRequest | undefined {
  const match = LINE.exec(line);
  if (!match) return undefined;
  const [, address = '', stamp = '', request = '', status, bytes, , agent = '-', more = ''] = match;
  const time = timeOf(stamp);
  if (time === undefined) return undefined;
  const afterMethod = request.indexOf(' ');
  const afterTarget = request.indexOf(' ', afterMethod + 1);
  return {
    address,
    time,
    method: request.slice(0, afterMethod),
    target: unescaped(request.slice(afterMethod + 1, afterTarget < 0 ? undefined : afterTarget)),
    status: Number(status),
    bytes: bytes === '-' ? 0 : Number(bytes),
    userAgent: unescaped(agent),
    etag: more,
    completed: more.includes(' completed=') ? more.includes(' completed=OK') : undefined,
  };
}

/** Reads 01/Jun/2027:14:00:00 +0200. */
function timeOf(stamp: string): number | undefined {
  const pair = (at: number): number =>
    10 * (stamp.charCodeAt(at) - 48) + (stamp.charCodeAt(at + 1) - 48);
  const month = MONTHS.indexOf(stamp.slice(3, 6));
  const day = pair(0);
  const midnight = Date.UTC(100 * pair(7) + pair(9), month, day);
  if (month < 0 || day < 1 || (day > 28 && new Date(midnight).getUTCDate() !== day))
    return undefined;
  const zone = (stamp[21] === '-' ? -1 : 1) * (pair(22) * HOUR + pair(24) * MINUTE);
  return midnight + pair(12) * HOUR + pair(15) * MINUTE + pair(18) * SECOND - zone;
}

/** Both servers write a byte that is not printable as \xHH. Apache writes a quote as \". */
function unescaped(field: string): string {
  if (!field.includes('\\')) return field;
  return field.replace(/(?:\\x[0-9a-f]{2})+|\\(["\\])/gi, (bytes, character?: string) => {
    return character ?? Buffer.from(bytes.replace(/\\x/gi, ''), 'hex').toString();
  });
}
