import { statSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { writeAtomically } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import { counted } from '../../core/base/text.js';
import {
  type Clock,
  formatTime,
  parseTimeOrDate,
  SECOND,
  systemClock,
} from '../../core/base/time.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { type Release, requireCurrentRelease } from '../../core/formats/release.js';
import { readConfiguration } from '../configuration/configuration.js';
import { uptakePage } from '../pages/uptake-page.js';
import { behindFirst, byName, fetchingClient, givenNotice, loggedClient } from './client-report.js';
import { ClientTally, isUnconfirmed } from './client-tally.js';
import { FirstFetches } from './curves.js';
import { DownloadSizes, outcomeOf } from './outcome.js';
import { realPathOf, requireOutsideReleases } from './private-path.js';
import { PublishedPaths } from './published-paths.js';
import { readLogs } from './read-logs.js';
import type { Client, Share, Uptake } from './report.js';
import { Timeline } from './timeline.js';

export interface UptakeOptions {
  /** The path of fedsign.yaml. */
  readonly configuration: string;
  /** Paths of access logs, plain or gzip, in any order. "-" is standard input. */
  readonly logs: readonly string[];
  /** Asks who has not fetched since this time or date. */
  readonly since?: string;
  /** A copy with less than this left is about to expire. By default P3D, or half the validity if that is less. */
  readonly warnBefore?: string;
  /** A file for the page, which only its owner can read. */
  readonly out?: string;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

/**
 * Reads web servers' access logs, and says which release each client last fetched.
 *
 * @example
 * const { clients } = await readUptake({ configuration: 'fedsign.yaml', logs: ['access.log'] });
 * const behind = clients.filter(({ current }) => !current);
 *
 * @throws {Refusal} `bad-log` if a log is damaged or has no readable line, `no-release` if there is no release.
 * @throws {UsageError} `file-missing` for a log, or `usage` for a wrong `since`, `warnBefore` or `out`.
 */
export async function readUptake(options: UptakeOptions): Promise<Uptake> {
  const { out, observer } = options;
  const now = (options.clock ?? systemClock)().getTime();
  const configuration = readConfiguration(options.configuration);
  const since = options.since === undefined ? undefined : timeAsked(options.since);
  const warnBefore = givenNotice(options.warnBefore);
  if (out !== undefined) requirePlaceForPage(out, configuration, options.logs);
  const release = requireCurrentRelease(configuration.releases);
  const { manifest } = release;
  const { logs, tallied, curves } = await tallyLogs(options.logs, configuration, release, observer);
  const question = { manifest, now, warnBefore, since };
  const clients = tallied
    .filter(({ seconds }) => seconds > 0)
    .map((client) => fetchingClient(client, question))
    .sort(behindFirst);
  const count = (test: (client: Client) => boolean): number => clients.filter(test).length;
  const uptake: Uptake = {
    now: formatTime(now),
    publisher: manifest.publisher,
    release: { id: manifest.id, releasedAt: manifest.releasedAt },
    logs,
    summary: {
      ...shareOf(clients),
      aggregate: shareOf(clients.filter(({ kind }) => kind === 'aggregate')),
      mdq: shareOf(clients.filter(({ kind }) => kind === 'mdq')),
      expiring: count(({ copy }) => copy === 'expiring'),
      expired: count(({ copy }) => copy === 'expired'),
    },
    since:
      since === undefined
        ? undefined
        : { time: formatTime(since), notFetched: count(({ fetchedSince }) => !fetchedSince) },
    rollover: manifest.parallel && {
      moved: count(({ moved }) => moved),
      notMoved: count(({ moved }) => !moved),
    },
    clients,
    neverFetched: tallied
      .filter(({ seconds }) => seconds === 0)
      .map(loggedClient)
      .sort(byName),
    curves,
  };
  for (const warning of warningsOn(uptake, configuration.file)) observer?.warn?.(warning);
  const unsure = tallied.filter((one) => one.release?.id === manifest.id && isUnconfirmed(one));
  if (unsure.length > 0) {
    observer?.warn?.(
      `For ${counted(unsure.length, 'client')} counted as current, the logs cannot show which release was sent. Behind a stale mirror, the share is too high. Add the ETag to the log format: "$sent_http_etag" in nginx, or %{ETag}o in Apache.`,
    );
  }
  if (out !== undefined) writeAtomically(out, [...uptakePage(uptake)].join(''), 'private');
  return uptake;
}

async function tallyLogs(
  paths: readonly string[],
  { url, releases }: Configuration,
  release: Release,
  observer?: Observer,
) {
  const published = new PublishedPaths(release.manifest, url);
  const timeline = new Timeline(release.manifest);
  const sizes = new DownloadSizes(releases, release);
  const firstFetches = new FirstFetches(timeline);
  const tally = new ClientTally(firstFetches);
  const logs = await readLogs(
    paths,
    (request) => {
      const wanted = published.find(request.target);
      const outcome = wanted && outcomeOf(request, wanted, timeline, sizes);
      if (outcome) tally.add(request, wanted, outcome);
    },
    observer,
  );
  return { logs, tallied: tally.clients(), curves: firstFetches.curves(Date.parse(logs.from)) };
}

function timeAsked(text: string): number {
  const time = parseTimeOrDate(text);
  if (time) return time.getTime();
  throw new UsageError('usage', `--since ${text} is not a time. Write it as 2027-06-01T12:00:00Z.`);
}

function shareOf(clients: readonly Client[]): Share {
  return { clients: clients.length, current: clients.filter(({ current }) => current).length };
}

/** What would make the figures mislead. */
function* warningsOn(
  { logs, release, clients, neverFetched }: Uptake,
  file: string,
): Generator<string> {
  if (logs.unreadable > 0)
    yield `${counted(logs.unreadable, 'line')} of the logs could not be read, and may hide a fetch.`;
  if (clients.length + neverFetched.length === 0)
    yield `No line of the logs asks for an aggregate or an entity. If the release is served below a path, set url in ${file}.`;
  else if (Date.parse(logs.until) + SECOND <= Date.parse(release.releasedAt))
    yield `The logs end at ${logs.until}, before the current release went out, so every client seems to be behind. Give newer logs.`;
}

/** Asked before the logs are read, which can take a while. */
function requirePlaceForPage(
  out: string,
  { releases, file }: Configuration,
  logs: readonly string[],
): void {
  requireOutsideReleases('--out', out, releases);
  if (out === '' || out.endsWith('/') || statSync(out, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError('usage', `--out "${out}" names no file. Give one, such as uptake.html.`);
  if ([file, ...logs].map(realPathOf).includes(realPathOf(out)))
    throw new UsageError('usage', `--out ${out} is one of the files to read. Choose another name.`);
}
