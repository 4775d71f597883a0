import { isIP } from 'node:net';
import { unescape as percentDecoded } from 'node:querystring';
import { HOUR, MINUTE, parseTimeOrDate, SECOND } from '../../core/base/time.js';

/** One line of an access log, whatever its format. */
export interface LoggedRequest {
  readonly address: string;
  /** In milliseconds, though logs have whole seconds. */
  readonly time: number;
  readonly method: string;
  /** The path and the query, percent-encoded as the client sent them. */
  readonly target: string;
  readonly status: number;
  /** The bytes sent, with or without the headers. */
  readonly bytes?: number;
  readonly userAgent: string;
  /** Text in which the ETag of the answer stands, if it was logged. */
  readonly etag: string;
  /** Whether the whole answer was sent, if the log says. */
  readonly completed?: boolean;
}

/** Undefined for a line that is not in the format. */
export type LineParser = (line: string) => LoggedRequest | undefined;

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const TIME = String.raw`\d\d/\w{3}/\d{4}:(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d [+-][01]\d[0-5]\d`;
const QUOTED = String.raw`"([^"\\]*(?:\\.[^"\\]*)*)"`;
const REFERER = QUOTED.replace('(', '(?:');
const LINE = new RegExp(
  String.raw`^(.*?) \[(${TIME})\] ${QUOTED} (\d{3}) (\d+|-)(?: ${REFERER} ${QUOTED}|$)`,
);
const COMPLETED = ' completed=';

/** A parser for the combined format of nginx and Apache, with any further fields after the User-Agent. */
export function combinedParser(): LineParser {
  const timeOf = stampReader();
  return (line) => {
    // Taken by number, since destructuring a match goes through an iterator, for millions of lines.
    const match = LINE.exec(line);
    const time = match ? timeOf(match[2] ?? '') : undefined;
    const address = match && clientIn(match[1] ?? '');
    if (!match || !address || time === undefined) return undefined;
    const request = match[3] ?? '';
    const afterMethod = request.indexOf(' ');
    const afterTarget = request.indexOf(' ', afterMethod + 1);
    const more = line.slice(match[0].length);
    const completed = more.indexOf(COMPLETED);
    return {
      address,
      time,
      method: request.slice(0, afterMethod),
      target: unescaped(request.slice(afterMethod + 1, afterTarget < 0 ? undefined : afterTarget)),
      status: Number(match[4]),
      bytes: Number(match[5]) || 0,
      userAgent: unescaped(match[6] ?? '-'),
      etag: more,
      completed: completed < 0 ? undefined : more[completed + COMPLETED.length] === 'O',
    };
  };
}

const USUAL_START = /^[^ :]+ - -$/;

/**
 * Finds the client in what stands before the time. That is `client ident user`, in which ident is "-" and the user may have
 * spaces, after whatever syslog, a container's runtime or a virtual host has put first. Undefined if that is unclear.
 */
function clientIn(start: string): string | undefined {
  if (USUAL_START.test(start)) return start.slice(0, -' - -'.length);
  // Of a list from X-Forwarded-For, the first is the client.
  const words = start
    .replace(/, ?[\da-f.:]+(?=[, ])/gi, '')
    .trim()
    .split(/\s+/);
  const [first = ''] = words;
  if (isIP(first)) return first;
  const beforeIdent = words.slice(0, -2).filter((_, at) => words[at + 1] === '-');
  const address = beforeIdent.map(addressIn).find(Boolean);
  if (address) return address;
  // The server looks up its clients' names.
  if (words.length === 3 || words[1] === '-') return first;
  const name = words.at(-3) ?? '';
  return words.at(-2) === '-' && /^\w[\w.-]*$/.test(name) ? name : undefined;
}

/** An IP address, without a port after it, or the file's name and line that grep puts before it. */
function addressIn(word: string): string | undefined {
  const unprefixed = word.replace(/^[^:]+:(?:\d+:(?=\d+\.))?/, '');
  const withoutPort = word.replace(/^\[?(.*?)\]?:\d+$/, '$1');
  return [word, unprefixed, withoutPort].find(isIP);
}

/** Reads 01/Jun/2027:14:00:00 +0200. */
function stampReader(): (stamp: string) => number | undefined {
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

const TIME_OF_DAY = /^([01]\d|2[0-3]):([0-5]\d):([0-5]\d)$/;

/** A parser for the lines under one `#Fields:` line of CloudFront's standard log. Its times are UTC. */
export function cloudFrontParser(fieldsLine: string): LineParser {
  const names = fieldsLine.toLowerCase().trim().split(/\s+/).slice(1);
  const column = (name: string): ((values: readonly string[]) => string | undefined) => {
    const index = names.indexOf(name);
    return (values) => (index < 0 || values[index] === '-' ? undefined : values[index]);
  };
  const read = {
    date: column('date'),
    time: column('time'),
    address: column('c-ip'),
    method: column('cs-method'),
    path: column('cs-uri-stem'),
    query: column('cs-uri-query'),
    status: column('sc-status'),
    bytes: column('sc-bytes'),
    length: column('sc-content-len'),
    userAgent: column('cs(user-agent)'),
    result: column('x-edge-result-type'),
    detail: column('x-edge-detailed-result-type'),
  };
  const timeOf = timeReader();
  return (line) => {
    const values = line.split('\t');
    if (values.length < names.length) return undefined;
    const time = timeOf(read.date(values) ?? '', read.time(values) ?? '');
    const [address, path, query] = [read.address(values), read.path(values), read.query(values)];
    const status = numberIn(read.status(values));
    if (time === undefined || !address || !path || status === undefined) return undefined;
    const bytes = numberIn(read.bytes(values));
    const result = read.result(values);
    // When a viewer hangs up, the status stays 200.
    const cutShort =
      result === 'Error' ||
      read.detail(values) === 'ClientCommError' ||
      (bytes ?? Number.POSITIVE_INFINITY) < (numberIn(read.length(values)) ?? 0);
    return {
      address,
      time,
      method: read.method(values) ?? 'GET',
      target: asSent(query ? `${path}?${query}` : path),
      status,
      bytes,
      userAgent: percentDecoded(asSent(read.userAgent(values) ?? '-')),
      etag: '',
      // CloudFront may compress in ways of its own, so that a size alone would mislead.
      completed: cutShort ? false : result && bytes !== 0 ? true : undefined,
    };
  };
}

/** CloudFront encodes the percent signs of what was encoded already. */
function asSent(value: string): string {
  return value.replaceAll('%25', '%');
}

function numberIn(value = ''): number | undefined {
  return /^\d+$/.test(value) ? Number(value) : undefined;
}

function timeReader(): (date: string, time: string) => number | undefined {
  let lastDate: string | undefined;
  let midnight: number | undefined;
  return (date, time) => {
    if (date !== lastDate) midnight = parseTimeOrDate(date)?.getTime();
    lastDate = date;
    const parts = TIME_OF_DAY.exec(time);
    if (!parts || midnight === undefined) return undefined;
    return (
      midnight + Number(parts[1]) * HOUR + Number(parts[2]) * MINUTE + Number(parts[3]) * SECOND
    );
  };
}
