import { describeDuration } from '../base/time.js';
import { issuesAssertions } from '../entities/entity.js';
import { field } from '../entities/places.js';
import type { EntityKey, EntitySummary } from '../entities/summary.js';

export interface KeyChangeContext {
  readonly now: Date;
  /** How long consumers may go without refreshing, in milliseconds. */
  readonly cacheLength: number;
  /** Keys that the online side says are compromised. That explains a change, and excuses nothing. */
  readonly declared: ReadonlySet<string>;
}

export interface AbruptChange {
  readonly entityID: string;
  /** Each key that it loses was declared compromised. */
  readonly explained: boolean;
  readonly message: string;
}

/** The keys that speak for users. */
export function assertionKeys(keys: readonly EntityKey[]): EntityKey[] {
  return keys.filter(
    ({ role, use, unreadable }) => issuesAssertions(role) && use === 'signing' && !unreadable,
  );
}

/** An IdP that loses a signing key while none of those left has had time to reach consumers. `after` has dated keys. */
export function abruptKeyChange(
  earlierKeys: readonly EntityKey[],
  after: EntitySummary,
  { now, cacheLength, declared }: KeyChangeContext,
): AbruptChange | undefined {
  for (const role of after.roles.filter(issuesAssertions)) {
    const inRole = (keys: readonly EntityKey[]): EntityKey[] =>
      assertionKeys(keys).filter((key) => key.role === role);
    const left = inRole(after.keys);
    const kept = new Set(left.map(({ fingerprint }) => fingerprint));
    const lost = inRole(earlierKeys).filter(({ fingerprint }) => !kept.has(fingerprint));
    if (
      !lost[0] ||
      left.some(
        ({ since }) => since !== undefined && now.getTime() - Date.parse(since) >= cacheLength,
      )
    )
      continue;
    const explained = lost.every(({ fingerprint }) => declared.has(fingerprint));
    return {
      entityID: after.entityID,
      explained,
      message:
        `${field(after.entityID)} loses the signing key ${lost[0].fingerprint.slice(0, 32)}, and none that it keeps has been ` +
        `published for ${describeDuration(cacheLength)}; the old key was ${explained ? '' : 'not '}declared compromised by the online side`,
    };
  }
  return undefined;
}
