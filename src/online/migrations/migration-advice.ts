import { byCodePoint } from '../../core/base/text.js';
import type { Holder, KeyPurpose } from '../../core/entities/summary.js';
import type { KeyChange } from '../../core/formats/release.js';
import { isInFlight } from './key-changes.js';

export type MigrationStage =
  /** A new signing key is published beside the old, and consumers may not have it yet. */
  | 'new-key-propagating'
  | 'ready-to-switch'
  /** The old signing key has left the metadata, and some consumers may still trust it. */
  | 'old-key-withdrawing'
  /** A new encryption key is published beside the old. */
  | 'both-published'
  /** The old encryption key has left the metadata, and some peers may still encrypt to it. */
  | 'keep-old-private-key'
  | 'retire-old-private-key';

/** One entity's change of a signing or an encryption key, while it is in flight. */
export interface Migration {
  readonly entityID: string;
  readonly own: boolean;
  readonly roles: readonly Holder[];
  readonly use: KeyPurpose;
  readonly oldKeys: readonly string[];
  readonly newKeys: readonly string[];
  readonly stage: MigrationStage;
  /** In plain words. */
  readonly nextStep: string;
  /** When the latest step was released, when it has probably propagated, and when it certainly has. */
  readonly changedAt: string;
  readonly probably: string;
  readonly certainly: string;
}

const NEXT_STEPS: Readonly<
  Record<MigrationStage, (change: KeyChange, settled: boolean) => string>
> = {
  'new-key-propagating': ({ probably }) =>
    `Keep signing with the old key. Wait until ${probably} before switching the software.`,
  'ready-to-switch': ({ certainly }, settled) =>
    `Switch the software to the new key, then remove the old certificate from the metadata. ${
      settled
        ? 'Every consumer has the new key.'
        : `A consumer that has stopped refreshing may lack the new key until ${certainly}.`
    }`,
  'old-key-withdrawing': ({ certainly }) =>
    `Sign with the new key only. A consumer that has stopped refreshing may trust the old key until ${certainly}, so keep it secret unless it is compromised already.`,
  'both-published': () =>
    'Peers may encrypt to either key, so the software must hold both private keys. Next, remove the old certificate from the metadata.',
  'keep-old-private-key': ({ certainly }) =>
    `Keep both private keys in the software. Peers may encrypt to the old key until ${certainly}.`,
  'retire-old-private-key': () =>
    "No valid metadata offers the old key for encryption. Remove it from the software's decryption keys.",
};

/** What each registrant with a key change in flight should do next. Our own entities come first. */
export function migrationsOf(changes: readonly KeyChange[], now: Date): Migration[] {
  const migrations = new Map<string, Migration>();
  for (const change of changes) {
    const settled = now.getTime() >= Date.parse(change.certainly);
    const stage = stageOf(change, now, settled);
    if (!stage) continue;
    const { entityID, own, use, at, probably, certainly } = change;
    // An IdP and its attribute authority usually change the same key together; that is one migration.
    const identity = JSON.stringify([entityID, use, stage, at, certainly]);
    const known = migrations.get(identity);
    const [oldKeys, newKeys] =
      change.change === 'added'
        ? [change.others, [change.fingerprint]]
        : [[change.fingerprint], change.others];
    migrations.set(identity, {
      entityID,
      own,
      roles: union(known?.roles, [change.role]),
      use,
      oldKeys: union(known?.oldKeys, oldKeys),
      newKeys: union(known?.newKeys, newKeys),
      stage,
      nextStep: NEXT_STEPS[stage](change, settled),
      changedAt: at,
      probably,
      certainly,
    });
  }
  return [...migrations.values()].sort(
    (a, b) => Number(b.own) - Number(a.own) || byCodePoint(a.entityID, b.entityID),
  );
}

function stageOf(change: KeyChange, now: Date, settled: boolean): MigrationStage | undefined {
  if (change.others.length === 0 || !isInFlight(change, now)) return undefined;
  if (change.use === 'encryption') {
    if (change.change === 'added') return 'both-published';
    return settled ? 'retire-old-private-key' : 'keep-old-private-key';
  }
  if (change.change === 'removed') return settled ? undefined : 'old-key-withdrawing';
  return now.getTime() < Date.parse(change.probably) ? 'new-key-propagating' : 'ready-to-switch';
}

function union<T>(a: readonly T[] = [], b: readonly T[]): T[] {
  return [...new Set([...a, ...b])];
}
