export type Clock = () => Date;

export const systemClock: Clock = () => new Date();

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Two machines that never talk do not agree on the time. */
export const CLOCK_SKEW = 5 * MINUTE;

const DATE_TIME =
  /^(\d{4}-\d\d-\d\d)T(\d\d):([0-5]\d):([0-5]\d)(\.\d+)?(?:Z|([+-])(0\d|1[0-4]):([0-5]\d))?$/;
const DURATION = /^P(?!$)(?:(\d{1,5})D)?(?:T(?!$)(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9})S)?)?$/;

/** Reads an xs:dateTime. A time with no zone is UTC (SAML core, 1.3.3), never the machine's local time. */
export function parseTime(text: string): Date | undefined {
  const match = DATE_TIME.exec(text.trim());
  if (!match) return undefined;
  const [, date = '', hours, minutes, seconds, fraction, sign, zoneHours, zoneMinutes] = match;
  const midnight = new Date(`${date}T00:00:00Z`);
  // Date rolls 30 February over into March.
  if (midnight.getUTCDate() !== Number(date.slice(-2))) return undefined;
  const milliseconds = Number(`${fraction?.slice(1) ?? ''}000`.slice(0, 3));
  const time =
    Number(hours) * HOUR + Number(minutes) * MINUTE + Number(seconds) * SECOND + milliseconds;
  if (time > DAY) return undefined;
  const offset = sign
    ? Number(`${sign}1`) * (Number(zoneHours) * HOUR + Number(zoneMinutes) * MINUTE)
    : 0;
  return new Date(midnight.getTime() + time - offset);
}

/** Reads a time as an operator types it: an xs:dateTime, or a date, which means its first instant in UTC. */
export function parseTimeOrDate(text: string): Date | undefined {
  return parseTime(text) ?? parseTime(`${text.trim()}T00:00:00Z`);
}

/** UTC in whole seconds, the form that every consumer reads. */
export function formatTime(time: Date | number | string): string {
  return new Date(time).toISOString().replace(/\.\d+Z$/, 'Z');
}

/** Reads an xs:duration into milliseconds. Years and months have no fixed length and are not accepted. */
export function parseDuration(text: string): number | undefined {
  const match = DURATION.exec(text);
  if (!match) return undefined;
  return [DAY, HOUR, MINUTE, SECOND].reduce(
    (sum, unit, index) => sum + unit * Number(match[index + 1] ?? 0),
    0,
  );
}

/** The length of a duration that a schema has already checked. */
export function lengthOf(duration: string): number {
  const length = parseDuration(duration);
  if (length === undefined)
    throw new RangeError(`${duration} is not a duration such as P14D or PT6H`);
  return length;
}

/** A length of time in the largest unit that fits, such as "14 days". */
export function describeDuration(milliseconds: number): string {
  const length = Math.abs(milliseconds);
  const [unit, name] =
    length >= 2 * DAY
      ? [DAY, 'day']
      : length >= 2 * HOUR
        ? [HOUR, 'hour']
        : length >= 2 * MINUTE
          ? [MINUTE, 'minute']
          : [SECOND, 'second'];
  const count = Math.round(length / unit);
  return `${count} ${name}${count === 1 ? '' : 's'}`;
}

/** Whether a time is further ahead of `now` than two good clocks differ. */
export function isInFuture(time: string | undefined, now: Date): boolean {
  return Date.parse(time ?? '') > now.getTime() + CLOCK_SKEW;
}
