import { counted, shortened, visible } from '../base/text.js';
import type { AggregateChange } from '../history/comparison.js';
import {
  changesTrust,
  type Difference,
  describeRoles,
  type EntityChange,
} from '../metadata/changes.js';
import type { Line } from './terminal.js';

const MARKS = { added: '+', removed: '-', changed: '~' } as const;
/** What is left of a screen of 80 by 24 after the rest of an ordinary review. */
const ROOM = 12;
const COLUMNS = 72;
const MOST_ENDPOINTS = 3;
const MOST_LINES_OF_AN_IMPORT = 4;
const LONGEST_NAME = 50;
const LONGEST_LINE = 400;

export function aggregateCounts(aggregates: readonly AggregateChange[]): string {
  const describe = ({ name, before, after, added, removed }: AggregateChange): string => {
    if (after === undefined) return `${name} GONE (was ${before})`;
    if (before === undefined) return `${name} ${after} (new)`;
    return `${name} ${after}${added.length + removed.length > 0 ? ` (+${added.length} -${removed.length})` : ''}`;
  };
  return aggregates.map(describe).join(', ');
}

function heading({ change, entityID, own, roles, name }: EntityChange): string {
  const about = [
    own ? 'ours' : undefined,
    describeRoles(roles),
    name && shortened(name, LONGEST_NAME),
  ];
  return `${MARKS[change]} ${change} ${entityID} (${about.filter(Boolean).join(', ')})`;
}

function asLines([first = '', ...rest]: readonly string[]): Line[] {
  return [{ text: first, tone: 'bold' }, ...rest.map((text) => `    ${text}`)];
}

/** One entity and each of its differences. */
export function changeLines(change: EntityChange): Line[] {
  return asLines([heading(change), ...change.differences.map(({ text }) => text)]);
}

/**
 * The changes that move trust. Those of our own entities are all shown, however many, so that one cannot be hidden
 * behind others. Imports get what room is left, and no single one can take it all or be too large for it.
 */
export function briefChangeLines(changes: readonly EntityChange[], first: boolean): Line[] {
  const lines: Line[][] = [];
  let rows = 0;
  for (const change of changes) {
    const inFull = change.own && !first && changesTrust(change);
    const details = brief(change.differences);
    const cut = inFull
      ? []
      : details.splice(
          details.length > MOST_LINES_OF_AN_IMPORT ? MOST_LINES_OF_AN_IMPORT - 1 : details.length,
        );
    const texts = [
      heading(change),
      ...details,
      ...(cut.length > 0 ? [`and ${cut.length} more`] : []),
    ].map((text) => shortened(visible(text), LONGEST_LINE));
    rows += texts.reduce((sum, text) => sum + Math.ceil(text.length / COLUMNS), 0);
    if (!inFull && rows > ROOM && lines.length > 0) break;
    lines.push(asLines(texts));
  }
  const rest = changes.slice(lines.length);
  if (rest.length === 0) return lines.flat();
  const idps = rest.filter(
    (change) => change.change === 'added' && change.roles.includes('idp'),
  ).length;
  const counts = `${rest.filter(changesTrust).length} moving trust, ${counted(idps, 'new IdP')}`;
  return [
    ...lines.flat(),
    {
      text: `and ${counted(rest.length, 'more entity')} (${counts}); --all lists them`,
      tone: 'warn',
    },
  ];
}

/** Many endpoints are told by their hosts, which is what decides who receives a user's data. */
function brief(differences: readonly Difference[]): string[] {
  const endpoints = differences.filter(({ subject }) => subject === 'endpoint');
  if (endpoints.length <= MOST_ENDPOINTS) return differences.map(({ text }) => text);
  const hosts = new Map<string, number>();
  for (const { change, value } of endpoints) {
    const what = `${change} at ${/^(https?:\/\/[\w.:-]+)(?:\/\S*)?$/.exec(value)?.[1] ?? value}`;
    hosts.set(what, (hosts.get(what) ?? 0) + 1);
  }
  const folded = [...hosts].map(([what, count]) => `${counted(count, 'endpoint')} ${what}`);
  return differences.flatMap((difference) =>
    difference === endpoints[0] ? folded : difference.subject === 'endpoint' ? [] : difference.text,
  );
}
