import { unescape as percentDecoded } from 'node:querystring';
import { HOUR, MINUTE, parseTimeOrDate, SECOND } from '../../core/base/time.js';
import type { LineParser } from './logged-request.js';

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
