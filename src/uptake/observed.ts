import { SECOND } from '../base/time.js';
import type { ReleaseManifest } from '../formats/release.js';
import type { Observed, Uptake } from '../formats/uptake.js';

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
  return { clients: clients.length, fetched: clients.length - behind.length, behind };
}
