import { counted } from '../core/base/text.js';
import {
  type Client,
  clientName,
  type LoggedClient,
  type Observed,
  percentage,
  type Share,
  type Uptake,
} from '../online/uptake/report.js';
import { labelled } from './review-lines.js';
import type { Line } from './terminal.js';

const MOST_LISTED = 20;

export function uptakeLines(uptake: Uptake, all = false): Line[] {
  const { release, logs, summary, since, rollover, clients, neverFetched } = uptake;
  const list = (heading: string, chosen: readonly (Client | LoggedClient)[]): Line[] =>
    chosen.length === 0 ? [] : ['', { text: heading, tone: 'bold' }, ...listOf(chosen, all)];
  const lists = since
    ? list(
        `Not fetched since ${since.time}`,
        clients.filter(({ fetchedSince }) => !fetchedSince),
      )
    : [
        ...list(
          'Behind',
          clients.filter(({ current }) => !current),
        ),
        ...list(
          'Fetched the current release',
          clients.filter(({ current }) => current),
        ),
      ];
  return [
    labelled('Release', release.id),
    labelled(
      'Logs',
      `${counted(logs.lines, 'line')} from ${logs.from} to ${logs.until}, ${logs.unreadable} unreadable`,
    ),
    ...summaryLines(uptake),
    ...(since
      ? [
          labelled(
            'Since',
            `${outOf(since.notFetched, summary.clients)} not fetched since ${since.time}`,
          ),
        ]
      : []),
    ...lists,
    ...list(
      "Still using the old key's URLs",
      rollover ? clients.filter(({ moved }) => !moved) : [],
    ),
    ...list('Never fetched', neverFetched),
    '',
    { text: 'A fetch does not show that the client accepted what it fetched.', tone: 'dim' },
  ];
}

export function summaryLines({
  summary,
  rollover,
}: Pick<Uptake, 'summary' | 'rollover'>): string[] {
  const { clients, current, aggregate, mdq, expiring, expired } = summary;
  const part = (share: Share): string => `${share.current} of ${share.clients}`;
  return [
    labelled(
      'Uptake',
      `${outOf(current, clients)} fetched the current release: aggregate ${part(aggregate)}, MDQ ${part(mdq)}`,
    ),
    labelled('Copies', `${expiring} about to expire, ${expired} expired`),
    ...(rollover
      ? [labelled('Next key', `${outOf(rollover.moved, clients)} moved to the URLs under next/`)]
      : []),
  ];
}

/** `what` is the release that the others lack. */
export function observedLines(
  { since, clients, fetched, behind }: Observed,
  what: string,
): string[] {
  const advice = `uptake ${since ? `--since ${since} ` : ''}--all lists them`;
  return [
    `Observed: ${outOf(fetched, clients)} fetched ${what}.${behind.length > 0 ? ' These have not:' : ''}`,
    ...clientLines(behind.slice(0, MOST_LISTED), clients - fetched, advice),
  ];
}

function outOf(part: number, clients: number): string {
  return `${part} of ${counted(clients, 'client')} (${percentage(part, clients)})`;
}

/** A line for each of `listed`, and one for the rest of `total`. */
function clientLines(
  listed: readonly (Client | LoggedClient)[],
  total: number,
  advice: string,
): string[] {
  const more = total - listed.length;
  return [...listed.map(clientLine), ...(more > 0 ? [`  and ${more} more; ${advice}`] : [])];
}

export function listOf(clients: readonly (Client | LoggedClient)[], all = false): string[] {
  const listed = all ? clients : clients.slice(0, MOST_LISTED);
  return clientLines(listed, clients.length, 'uptake --all lists them');
}

function clientLine(client: Client | LoggedClient): string {
  const { software, kind, lastFailure } = client;
  const facts = [
    ...('lastFetch' in client ? fetchFacts(client) : []),
    ...(lastFailure ? [`failed at ${lastFailure.at} (${lastFailure.problem})`] : []),
  ];
  return `- ${clientName(client)}, ${software}${kind === 'mdq' ? ', MDQ' : ''}: ${facts.join('; ')}`;
}

function fetchFacts({ path, release, lastFetch, copy, validUntil }: Client): string[] {
  const fetched = `fetched ${path} of ${release ?? 'an unknown release'} at ${lastFetch}`;
  if (copy === 'valid') return [fetched];
  const state = copy === 'expired' ? 'has expired' : 'is about to expire';
  return [fetched, `that copy ${state}${validUntil ? ` (${validUntil})` : ''}`];
}
