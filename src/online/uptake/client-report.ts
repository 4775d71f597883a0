import { byCodePoint } from '../../core/base/text.js';
import { DAY, formatTime, SECOND } from '../../core/base/time.js';
import type { ReleaseManifest } from '../../core/formats/release.js';
import { durationSetting } from '../../core/formats/trust-policy.js';
import { validUntilOf } from '../release/served-paths.js';
import type { LastFetch, TalliedClient } from './client-tally.js';
import type { Client, LoggedClient } from './report.js';

/** How long before its end a document counts as about to expire, unless the operator says. */
export function defaultNotice(validity: number): number {
  return Math.min(3 * DAY, validity / 2);
}

export function givenNotice(warnBefore: string | undefined): number | undefined {
  return warnBefore ? durationSetting('--warn-before', warnBefore) : undefined;
}

export interface Question {
  readonly manifest: ReleaseManifest;
  readonly now: number;
  readonly warnBefore?: number;
  readonly since?: number;
}

export function loggedClient(tallied: TalliedClient): LoggedClient {
  const { address, member, agent, kind, seconds, failure } = tallied;
  const failing = failure && failure.time > seconds * SECOND;
  return {
    address,
    member,
    software: agent.description,
    userAgent: agent.userAgent,
    kind,
    lastFailure: failing ? { at: formatTime(failure.time), problem: failure.problem } : undefined,
  };
}

export function fetchingClient(tallied: TalliedClient, question: Question): Client {
  const { release, knownBy, published } = tallied;
  const time = tallied.seconds * SECOND;
  const { manifest, since } = question;
  const expiry = expiryOf(tallied, manifest);
  return Object.assign(loggedClient(tallied), {
    lastFetch: formatTime(time),
    path: published.path,
    release: release?.id ?? null,
    releasedAt: release ? (release.past?.releasedAt ?? new Date(release.time).toISOString()) : null,
    knownBy,
    current: release?.id === manifest.id,
    validUntil: expiry === undefined ? null : formatTime(expiry),
    copy: stateOfCopy(tallied, expiry, question),
    moved: published.underNext,
    fetchedSince: since === undefined ? undefined : time >= since,
  });
}

/** The history has the federation's validUntil. An aggregate is taken to have fallen short of it as it does now. */
function expiryOf(
  { release, published }: LastFetch,
  manifest: ReleaseManifest,
): number | undefined {
  if (published.kind === 'mdq' || !release?.past) return undefined;
  const shortfall =
    Date.parse(manifest.validUntil) - Date.parse(validUntilOf(manifest, published.path));
  return Date.parse(release.past.validUntil) - shortfall;
}

function stateOfCopy(
  { seconds, release, published }: LastFetch,
  expiry: number | undefined,
  { manifest, now, warnBefore }: Question,
): Client['copy'] {
  if (published.kind === 'mdq') return 'valid';
  const validity =
    Date.parse(validUntilOf(manifest, published.path)) - Date.parse(manifest.createdAt);
  // What the history lacks is taken to have been valid for as long as the current release is.
  const left = (expiry ?? (release?.time ?? seconds * SECOND) + validity) - now;
  return left <= 0
    ? 'expired'
    : left < (warnBefore ?? defaultNotice(validity))
      ? 'expiring'
      : 'valid';
}

export function byName(a: LoggedClient, b: LoggedClient): number {
  return (
    byCodePoint(a.address, b.address) ||
    byCodePoint(a.member ?? '', b.member ?? '') ||
    byCodePoint(a.software, b.software) ||
    byCodePoint(a.kind, b.kind)
  );
}

export function behindFirst(a: Client, b: Client): number {
  return (
    Number(a.current) - Number(b.current) || byCodePoint(a.lastFetch, b.lastFetch) || byName(a, b)
  );
}
