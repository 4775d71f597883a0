import { counted } from '../../core/base/text.js';
import { describeDuration } from '../../core/base/time.js';
import {
  type Client,
  clientName,
  type LoggedClient,
  percentage,
  type Share,
  type Uptake,
} from '../uptake/report.js';
import { pageMarkup, type Section } from './document.js';
import { figure, type Html, html, moment, table, tile } from './html.js';
import type { Row, Tag } from './list.js';
import { curvesSection, releasesSections } from './uptake-curves.js';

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

function stragglersSection(uptake: Uptake): Section {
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

function caughtUpSections(uptake: Uptake): Section[] {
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

/** The operator's private page on who has fetched what, in pieces. */
export function uptakePage(uptake: Uptake): Iterable<string> {
  const { publisher, release, logs, now } = uptake;
  return pageMarkup({
    kind: 'Uptake',
    publisher,
    subtitle: html`Who has fetched what, from ${moment(logs.from)} to ${moment(logs.until)}. This page has members' addresses: keep it private.`,
    overview: overview(uptake),
    sections: [
      curvesSection(uptake),
      stragglersSection(uptake),
      ...caughtUpSections(uptake),
      ...releasesSections(uptake),
      ...softwareSections(uptake),
    ],
    footer: html`<p>A fetch does not show that the client accepted what it fetched. A client that is not in the logs is not on this page.</p>
<p>Current release <code>${release.id}</code> · ${counted(logs.lines, 'line')} of logs, ${figure(logs.unreadable)} unreadable · Written on ${moment(now)}</p>`,
  });
}

function overview({ summary, rollover, neverFetched }: Uptake): Html {
  const { clients, current, aggregate, mdq, expiring, expired } = summary;
  const behind = (share: Share): string => figure(share.clients - share.current);
  const failing = neverFetched.length > 0 ? `; ${figure(neverFetched.length)} never fetched` : '';
  const tiles = [
    tile(
      'Current release',
      percentage(current, clients),
      `${figure(current)} of ${counted(clients, 'client')} fetched it`,
    ),
    tile('Behind', behind(summary), `${behind(aggregate)} aggregate, ${behind(mdq)} MDQ${failing}`),
    tile('About to expire', figure(expiring), `${figure(expired)} expired already`),
    rollover
      ? tile(
          'Moved to next/',
          percentage(rollover.moved, clients),
          `${figure(rollover.notMoved)} on the old key's URLs`,
        )
      : tile(
          'MDQ clients',
          figure(mdq.clients),
          `beside ${counted(aggregate.clients, 'aggregate client')}`,
        ),
  ];
  return html`<dl class="tiles card">${tiles}</dl>`;
}

const MOST_SOFTWARE = 12;

function softwareSections({ clients }: Uptake): Section[] {
  const counts = new Map<string, { software: string; clients: number; behind: number }>();
  for (const { software, current } of clients) {
    const count = counts.get(software) ?? { software, clients: 0, behind: 0 };
    count.clients++;
    if (!current) count.behind++;
    counts.set(software, count);
  }
  if (counts.size === 0) return [];
  const commonest = [...counts.values()].sort((a, b) => b.clients - a.clients);
  const body = table(commonest.slice(0, MOST_SOFTWARE), [
    { label: 'Software', cell: ({ software }) => html`<bdi>${software}</bdi>` },
    { label: 'Clients', cell: (count) => count.clients },
    { label: 'Behind', cell: (count) => count.behind },
  ]);
  const lead = 'The commonest software, as each client names itself in its User-Agent.';
  return [{ id: 'software', heading: 'Software', lead, body }];
}
