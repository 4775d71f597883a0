import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { IndexedRelease } from '../release/release-comparison.js';
import type { Accepted } from '../validation/accept.js';
import type { Draft } from './document-inputs.js';

/** All that a request is written from. */
export interface RequestDraft extends Draft {
  readonly previous: IndexedRelease | undefined;
  readonly accepted: Accepted;
  /** The fingerprints of the keys that the request declares compromised. */
  readonly declared: CompromisedKeys;
  /** Its entities are those of an earlier release. */
  readonly fromRelease: boolean;
  readonly cache: boolean;
}
