import { SECOND } from '../../core/base/time.js';
import type { ReleaseManifest } from '../../core/formats/release.js';
import type { Observed, Uptake } from './report.js';

/** An interfederation has hundreds of key changes in flight, and each has a list. */
const MOST_NAMED = 100;

/** Who has fetched the release that went out at `changedAt`, or a later one. */
export function observedSince(
  changedAt: string,
  { clients }: Uptake,
  { history }: ReleaseManifest,
): Observed {
  // A key change is dated in whole seconds. Of two releases in one second, only the later surely has it.
  const start = history
    .map(({ releasedAt }) => Date.parse(releasedAt))
    .filter((time) => time < Date.parse(changedAt) + SECOND)
    .reduce((a, b) => Math.max(a, b), Date.parse(changedAt));
  const behind = clients.filter(({ releasedAt }) => !releasedAt || Date.parse(releasedAt) < start);
  return {
    since: changedAt,
    clients: clients.length,
    fetched: clients.length - behind.length,
    behind: behind.slice(0, MOST_NAMED),
  };
}

/** For a change that no release has yet. */
export function observedByNone({ clients }: Uptake): Observed {
  return { clients: clients.length, fetched: 0, behind: clients.slice(0, MOST_NAMED) };
}
