import { DAY, formatTime } from '../../core/base/time.js';
import type { EntityKey, EntitySummary } from '../../core/entities/summary.js';
import { type IndexedEntity, isOwn } from '../../core/formats/entity-index.js';
import type { KeyChange, PastRelease, ReleaseManifest } from '../../core/formats/release.js';
import { asCached, probablyPropagated } from '../../core/gates/propagation.js';

/** How long a change stays listed after it has certainly propagated, so that its last step is not missed. */
const GRACE = 30 * DAY;
/** After this, two keys side by side in an entity of ours are taken to be meant. */
const OWN_OVERLAP_GRACE = 180 * DAY;

/** Every later release carries these, so an import that keeps changing its keys must not make them grow. */
const MOST_FOR_AN_IMPORT = 200;

export function isInFlight(change: KeyChange, now: Date): boolean {
  const grace = change.own && change.change === 'added' ? OWN_OVERLAP_GRACE : GRACE;
  return Date.parse(change.certainly) + grace > now.getTime();
}

/** The latest that any of these releases is valid. */
export function latestValidity(
  releases: readonly Pick<PastRelease, 'validUntil'>[],
): string | undefined {
  return releases.reduce<string | undefined>(
    (latest, { validUntil }) => (latest && latest > validUntil ? latest : validUntil),
    undefined,
  );
}

/** The releases that have carried a key of the current one. */
export function releasesWith(key: EntityKey, history: readonly PastRelease[]): PastRelease[] {
  return history.filter(
    ({ releasedAt }, index) => releasedAt >= (key.since ?? '') || index === history.length - 1,
  );
}

export type Past = Pick<ReleaseManifest, 'publisher' | 'history' | 'keyChanges'>;

/**
 * Carries the key changes of one release into the next. An addition is kept while the new key and an older one stand
 * side by side. A removal is kept until no release with that key can be valid, and a little longer.
 */
export class KeyChangeLog {
  readonly #previous: Past;
  readonly #at: Date;
  readonly #probably: string;
  readonly #byEntity = new Map<string, KeyChange[]>();

  constructor(previous: Past, at: Date) {
    this.#previous = previous;
    this.#at = at;
    this.#probably = formatTime(probablyPropagated(asCached(previous.history), at));
    for (const change of previous.keyChanges) {
      if (isInFlight(change, at))
        this.#byEntity.get(change.entityID)?.push(change) ??
          this.#byEntity.set(change.entityID, [change]);
    }
  }

  note(before: IndexedEntity, after: IndexedEntity | undefined): void {
    const { entityID } = before;
    const [had, has] = [heldKeys(before), heldKeys(after)];
    const { publisher, history } = this.#previous;
    const entry = (
      key: EntityKey,
      change: KeyChange['change'],
      others: string[],
      stale: readonly PastRelease[],
    ): KeyChange => ({
      entityID,
      own: isOwn(after ?? before, publisher),
      role: key.role,
      use: key.use,
      fingerprint: key.fingerprint,
      change,
      others,
      at: formatTime(this.#at),
      probably: this.#probably,
      certainly: latestValidity(stale) ?? formatTime(this.#at),
    });
    const changes = (this.#byEntity.get(entityID) ?? []).flatMap((change) =>
      revised(change, has.peersOf(change), has.holdsInAnyRole(change)),
    );
    for (const key of has.all.filter((one) => !had.holds(one))) {
      const older = had.peersOf(key).filter((fingerprint) => has.holds({ ...key, fingerprint }));
      if (older.length > 0) changes.push(entry(key, 'added', older, history));
    }
    for (const key of had.all.filter((one) => !has.holds(one))) {
      changes.push(
        entry(
          key,
          'removed',
          has.holdsInAnyRole(key) ? [] : has.peersOf(key),
          releasesWith(key, history),
        ),
      );
    }
    this.#byEntity.set(entityID, changes);
  }

  changes(): KeyChange[] {
    return [...this.#byEntity.values()].flatMap((changes) =>
      changes.some(({ own }) => own) ? changes : changes.slice(-MOST_FOR_AN_IMPORT),
    );
  }
}

/** An earlier change, now that its role holds the keys `present` for that use. */
function revised(change: KeyChange, present: string[], stillPublished: boolean): KeyChange[] {
  const isPresent = present.includes(change.fingerprint);
  // A key that has come back, in any role, must not be called ready for retirement. Its entry still dates the exposure.
  if (change.change === 'removed')
    return [{ ...change, others: stillPublished || change.others.length === 0 ? [] : present }];
  const others = change.others.filter((fingerprint) => present.includes(fingerprint));
  return isPresent && others.length > 0 ? [{ ...change, others }] : [];
}

type Slot = Pick<EntityKey, 'role' | 'use'>;

/** No entity has a use for more keys in one role, and listing each beside all the others must stay small. */
const MOST_PEERS = 16;

function heldKeys(entity: EntitySummary | undefined) {
  const slots = new Map<string, Map<string, EntityKey>>();
  const slot = ({ role, use }: Slot): Map<string, EntityKey> => {
    const keys = slots.get(`${role} ${use}`) ?? new Map<string, EntityKey>();
    slots.set(`${role} ${use}`, keys);
    return keys;
  };
  for (const key of entity?.keys ?? []) if (!key.unreadable) slot(key).set(key.fingerprint, key);
  const peers = new Map(
    [...slots].map(([name, keys]) => [name, [...keys.keys()].slice(0, MOST_PEERS)]),
  );
  return {
    all: [...slots.values()].flatMap((keys) => [...keys.values()]),
    holds: (key: Slot & { fingerprint: string }): boolean => slot(key).has(key.fingerprint),
    holdsInAnyRole: ({ use, fingerprint }: Slot & { fingerprint: string }): boolean =>
      [...slots].some(([name, keys]) => name.endsWith(use) && keys.has(fingerprint)),
    peersOf: ({ role, use }: Slot): string[] => peers.get(`${role} ${use}`) ?? [],
  };
}
