import { counted } from '../../core/base/text.js';
import type { Share, Uptake } from '../uptake/report.js';
import { pageMarkup, type Section } from './document.js';
import { figure, type Html, html, moment } from './html.js';
import { table } from './table.js';
import { caughtUpSections, stragglersSection } from './uptake-clients.js';
import { curvesSection, releasesSections } from './uptake-curves.js';
import { percentage } from './uptake-words.js';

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
    [
      'Current release',
      percentage(current, clients),
      `${figure(current)} of ${counted(clients, 'client')} fetched it`,
    ],
    ['Behind', behind(summary), `${behind(aggregate)} aggregate, ${behind(mdq)} MDQ${failing}`],
    ['About to expire', figure(expiring), `${figure(expired)} expired already`],
    rollover
      ? [
          'Moved to next/',
          percentage(rollover.moved, clients),
          `${figure(rollover.notMoved)} on the old key's URLs`,
        ]
      : [
          'MDQ clients',
          figure(mdq.clients),
          `beside ${counted(aggregate.clients, 'aggregate client')}`,
        ],
  ];
  return html`<dl class="tiles card">${tiles.map(
    ([label, value, note]) =>
      html`<div><dt>${label}</dt><dd class="value">${value}</dd><dd>${note}</dd></div>`,
  )}</dl>`;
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
