import { counted, shortened, visible } from '../core/base/text.js';
import {
  type AggregateChange,
  describeMembership,
  type MembershipChange,
} from '../core/comparison/membership.js';
import {
  type Difference,
  describeRoles,
  type EntityChange,
  isSignificant,
  movesTrust,
} from '../core/entities/changes.js';
import { field, hostOf } from '../core/entities/places.js';
import type { Unvouched } from '../core/evidence/unvouched.js';
import type { Line } from './terminal.js';

const MARKS = { added: '+', removed: '-', changed: '~' } as const;
const COLUMNS = 72;
const MOST_ENDPOINTS = 3;
const MOST_LINES_OF_AN_IMPORT = 4;
const MOST_MEMBERSHIPS_OF_IMPORTS = 8;
const LONGEST_NAME = 50;
const LONGEST_LINE_OF_AN_IMPORT = 400;

export function aggregateCounts(aggregates: readonly AggregateChange[]): string {
  const describe = ({ name, before, after, added, removed }: AggregateChange): string => {
    if (after === undefined) return `${name} GONE (was ${before})`;
    if (before === undefined) return `${name} ${after} (new)`;
    return `${name} ${after}${added.length + removed.length > 0 ? ` (+${added.length} -${removed.length})` : ''}`;
  };
  return aggregates.map(describe).join(', ');
}

function heading({ change, entityID, own, roles, name, vouchedBy }: EntityChange): string {
  const about = [
    own ? 'ours' : undefined,
    vouchedBy && `vouched for by ${vouchedBy}`,
    describeRoles(roles),
    name && shortened(name, LONGEST_NAME),
  ];
  return `${MARKS[change]} ${change} ${field(entityID, 1024)} (${about.filter(Boolean).join(', ')})`;
}

function asLines([first = '', ...rest]: readonly string[], tone: 'bold' | 'bad' = 'bold'): Line[] {
  return [{ text: first, tone }, ...rest.map((text) => `    ${text}`)];
}

/** With `inFull`, a value that had to be shortened follows on a line of its own. */
function textsOf(differences: readonly Difference[], inFull: boolean): string[] {
  return differences.flatMap((difference) => {
    const { text, value, subject } = difference;
    return inFull && subject !== 'key' && movesTrust(difference) && !text.includes(value)
      ? [text, `  in full: ${value}`]
      : text;
  });
}

/** One entity and each of its differences. */
export function changeLines(change: EntityChange, inFull: boolean): Line[] {
  return asLines([
    heading(change),
    ...(change.suspicions ?? []).map((reason) => `! it ${reason}`),
    ...textsOf(change.differences, inFull),
  ]);
}

/** Every difference that moves trust, so that none can be hidden behind others. */
export function significantLines(change: EntityChange): Line[] {
  const significant = change.differences.filter(movesTrust);
  const cosmetic = change.differences.length - significant.length;
  return asLines([
    heading(change),
    ...textsOf(significant, false),
    ...(cosmetic > 0 ? [`and ${counted(cosmetic, 'cosmetic change')}`] : []),
  ]);
}

export function unvouchedLines(
  { entityID, setting, reason, differences }: Unvouched,
  inFull: boolean,
): Line[] {
  return asLines(
    [
      `! unvouched: ${entityID === undefined ? setting : field(entityID, 1024)} ${reason}`,
      ...textsOf(differences, inFull),
    ],
    'bad',
  );
}

/** As many changes as fit into `rows` rows, and a count of the rest. No single one can take all the room, or be too large for it. */
export function briefChangeLines(changes: readonly EntityChange[], rows: number): Line[] {
  const shown: string[][] = [];
  let left = rows;
  for (const change of changes) {
    const texts = briefTexts(change);
    left -= texts.reduce((sum, text) => sum + Math.ceil(text.length / COLUMNS), 0);
    if (left < 0 && shown.length > 0) break;
    shown.push(texts);
  }
  return [...shown.flatMap((texts) => asLines(texts)), ...countOf(changes.slice(shown.length))];
}

function briefTexts(change: EntityChange): string[] {
  const details = withEndpointsByHost(change.differences);
  const kept =
    details.length > MOST_LINES_OF_AN_IMPORT ? MOST_LINES_OF_AN_IMPORT - 1 : details.length;
  const more = kept < details.length ? [`and ${details.length - kept} more`] : [];
  return [heading(change), ...details.slice(0, kept), ...more].map((text) =>
    shortened(visible(text), LONGEST_LINE_OF_AN_IMPORT),
  );
}

function countOf(rest: readonly EntityChange[]): Line[] {
  if (rest.length === 0) return [];
  const idps = rest.filter(
    (change) => change.change === 'added' && change.roles.includes('idp'),
  ).length;
  const counts = `${rest.filter(isSignificant).length} moving trust${idps > 0 ? `, ${counted(idps, 'new IdP')}` : ''}`;
  return [
    {
      text: `and ${counted(rest.length, 'more entity')} (${counts}); --all lists them`,
      tone: 'warn',
    },
  ];
}

/** Many endpoints are told by their hosts, which is what decides who receives a user's data. */
function withEndpointsByHost(differences: readonly Difference[]): string[] {
  const endpoints = differences.filter(({ subject }) => subject === 'endpoint');
  if (endpoints.length <= MOST_ENDPOINTS) return differences.map(({ text }) => text);
  const hosts = new Map<string, number>();
  for (const { change, value } of endpoints) {
    const what = `${change} at ${[...new Set(value.replace(/\)$/, '').split(' (responses to ').map(hostOf))].join(' and ')}`;
    hosts.set(what, (hosts.get(what) ?? 0) + 1);
  }
  const folded = [...hosts].map(([what, count]) => `${counted(count, 'endpoint')} ${what}`);
  return differences.flatMap((difference) =>
    difference === endpoints[0] ? folded : difference.subject === 'endpoint' ? [] : difference.text,
  );
}

/** Ours are all named. Imports are named up to a limit, unless `all`. */
export function membershipLines(memberships: readonly MembershipChange[], all: boolean): Line[] {
  const imports = memberships.filter(({ own }) => !own);
  const more = all ? 0 : imports.length - MOST_MEMBERSHIPS_OF_IMPORTS;
  const named = [
    ...memberships.filter(({ own }) => own),
    ...(more > 0 ? imports.slice(0, -more) : imports),
  ];
  return [
    ...named.map(
      (one) =>
        `${one.change === 'enters' ? '+' : '-'} ${describeMembership(one)}: ${field(one.entityID, 1024)}${one.own ? ' (ours)' : ''}`,
    ),
    ...(more > 0
      ? [
          {
            text: `and ${counted(more, 'more import')} entering or leaving an aggregate; --all lists them`,
            tone: 'warn',
          } as const,
        ]
      : []),
  ];
}
