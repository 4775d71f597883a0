import { describeDuration } from '../../core/base/time.js';
import type { Client, LoggedClient, Uptake } from '../uptake/report.js';
import type { Section } from './document.js';
import { moment } from './html.js';
import type { Row, Tag } from './list.js';
import { clientName } from './uptake-words.js';

const TAGS = {
  aggregate: { tone: 'plain', text: 'aggregate' },
  mdq: { tone: 'plain', text: 'MDQ' },
  behind: { tone: 'warn', text: 'behind' },
  expiring: { tone: 'warn', text: 'about to expire' },
  expired: { tone: 'bad', text: 'expired' },
  failing: { tone: 'bad', text: 'failing' },
  notSince: { tone: 'warn', text: 'not fetched since' },
  moved: { tone: 'good', text: 'moved' },
  notMoved: { tone: 'info', text: "old key's URLs" },
} as const satisfies Record<string, Tag>;

export function stragglersSection(uptake: Uptake): Section {
  const { clients, neverFetched, since } = uptake;
  const section = { id: 'stragglers', heading: 'Stragglers' };
  const rows = [
    ...clients.filter(isStraggler).map((client) => clientRow(client, uptake)),
    ...neverFetched.map(neverFetchedRow),
  ];
  if (rows.length === 0)
    return { ...section, lead: 'No client in the logs is behind the current release.' };
  const asked = since ? `, or have not fetched since ${moment(since.time)}` : '';
  return listSection(
    section,
    `Clients that have not fetched the current release${asked}. The longest silent come first.`,
    rows,
  );
}

export function caughtUpSections(uptake: Uptake): Section[] {
  const rows = uptake.clients
    .filter((client) => !isStraggler(client))
    .map((client) => clientRow(client, uptake));
  const section = { id: 'current', heading: 'Caught up' };
  return rows.length === 0
    ? []
    : [listSection(section, 'Clients that have fetched the current release.', rows)];
}

function isStraggler({ current, fetchedSince }: Client): boolean {
  return !current || fetchedSince === false;
}

function listSection(section: Section, lead: string, rows: readonly Row[]): Section {
  // A filter that keeps every row, or none, is of no use.
  const filters = Object.values(TAGS).filter(
    (tag) =>
      rows.some(({ tags }) => tags?.includes(tag)) &&
      !rows.every(({ tags }) => tags?.includes(tag)),
  );
  return {
    ...section,
    lead,
    list: {
      noun: ['client', 'clients'],
      searchLabel: 'Search member, address, software',
      filters: filters.map(({ text }) => text),
      shown: 10,
      rows,
    },
  };
}

function clientRow(client: Client, { now, rollover }: Uptake): Row {
  const { current, copy, lastFetch, lastFailure, fetchedSince, moved } = client;
  const ago = Math.max(0, Date.parse(now) - Date.parse(lastFetch));
  return {
    title: clientName(client),
    code: client.software,
    aside: `fetched ${describeDuration(ago)} ago`,
    tags: [
      TAGS[client.kind],
      copy !== 'valid' ? TAGS[copy] : !current && TAGS.behind,
      lastFailure && TAGS.failing,
      fetchedSince === false && TAGS.notSince,
      rollover && (moved ? TAGS.moved : TAGS.notMoved),
    ].flatMap((tag) => tag || []),
    rows: { [Symbol.iterator]: () => fetchDetails(client) },
  };
}

function* fetchDetails(client: Client): Generator<Row> {
  const { path, lastFetch, release, knownBy, validUntil, copy } = client;
  yield { title: `Last fetched on ${moment(lastFetch)}`, code: path };
  yield release === null
    ? { title: 'That was before the first release in the history.' }
    : { title: `The release, going by the ${knownBy === 'etag' ? 'ETag' : 'time'}`, code: release };
  if (validUntil)
    yield {
      title: `That copy ${copy === 'expired' ? 'expired' : 'expires'} on ${moment(validUntil)}.`,
    };
  yield* logDetails(client);
}

function* logDetails({ lastFailure, userAgent }: LoggedClient): Generator<Row> {
  if (lastFailure)
    yield { title: `Its request of ${moment(lastFailure.at)} failed: ${lastFailure.problem}.` };
  yield { title: 'User-Agent', code: userAgent };
}

function neverFetchedRow(client: LoggedClient): Row {
  return {
    title: clientName(client),
    code: client.software,
    aside: 'never fetched',
    tags: [TAGS[client.kind], TAGS.failing],
    rows: [...logDetails(client)],
  };
}
