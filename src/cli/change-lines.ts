import { counted } from '../base/text.js';
import type { AggregateChange } from '../history/comparison.js';
import { changesTrust, type Difference, describeRoles, type EntityChange, movesTrust } from '../metadata/changes.js';
import type { Line } from './terminal.js';

const MARKS = { added: '+', removed: '-', changed: '~' } as const;
/** What is left of a screen of 24 lines after the rest of an ordinary review. */
const ROOM = 12;
const MOST_ENDPOINTS = 3;

export function aggregateCounts(aggregates: readonly AggregateChange[]): string {
  const describe = ({ name, before, after, added, removed }: AggregateChange): string => {
    if (after === undefined) return `${name} GONE (was ${before})`;
    if (before === undefined) return `${name} ${after} (new)`;
    return `${name} ${after}${added.length + removed.length > 0 ? ` (+${added.length} -${removed.length})` : ''}`;
  };
  return aggregates.map(describe).join(', ');
}

/** One entity and each of its differences. */
export function changeLines(
  change: EntityChange,
  differences: readonly Pick<Difference, 'text'>[] = change.differences,
): Line[] {
  const about = [change.own ? 'ours' : undefined, describeRoles(change.roles), change.name].filter(Boolean).join(', ');
  return [
    { text: `${MARKS[change.change]} ${change.change} ${change.entityID} (${about})`, tone: 'bold' },
    ...differences.map(({ text }) => `    ${text}`),
  ];
}

/**
 * The changes that move trust. Those of our own entities are all shown, however many, so that one cannot be hidden
 * behind others. Imports get what room is left.
 */
export function briefChangeLines(changes: readonly EntityChange[], first: boolean): Line[] {
  const lines: Line[] = [];
  let shown = 0;
  for (const change of changes) {
    const trust = changesTrust(change);
    const more = changeLines(change, trust ? brief(change.differences.filter(movesTrust)) : change.differences);
    if (!(trust && change.own && !first) && lines.length + more.length > ROOM) break;
    lines.push(...more);
    shown++;
  }
  const rest = changes.slice(shown);
  if (rest.length === 0) return lines;
  return [
    ...lines,
    `and ${counted(rest.length, 'more entity')}, of which ${rest.filter(changesTrust).length} move trust; --all lists them`,
  ];
}

/** Many endpoints are told by their hosts, which is what decides who receives a user's data. */
function brief(differences: readonly Difference[]): Pick<Difference, 'text'>[] {
  const endpoints = differences.filter(({ subject }) => subject === 'endpoint');
  if (endpoints.length <= MOST_ENDPOINTS) return [...differences];
  const hosts = endpoints.map(({ value }) => /^(https?:\/\/[\w.:-]+)(?:\/\S*)?$/.exec(value)?.[1] ?? value);
  const folded = (['added', 'removed'] as const).flatMap((change) => {
    const of = hosts.filter((_, index) => endpoints[index]?.change === change);
    return of.length > 0
      ? { text: `${counted(of.length, 'endpoint')} ${change} at ${[...new Set(of)].join(', ')}` }
      : [];
  });
  return [...differences.filter(({ subject }) => subject !== 'endpoint'), ...folded];
}
