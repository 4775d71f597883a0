import type { Holder, KeyPurpose } from '../../core/entities/summary.js';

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
