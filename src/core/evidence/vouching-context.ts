import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { EntityIndex } from '../formats/entity-index.js';
import type { Provenance } from '../formats/provenance.js';
import type { Evidence } from './evidence.js';
import type { ExpectedEntities } from './expected-entities.js';
import type { StatedAggregate } from './stated-settings.js';

/** What a request's entities are held against. */
export interface VouchingContext {
  readonly evidence: readonly Evidence[];
  readonly provenance: Provenance;
  readonly aggregates: readonly StatedAggregate[];
  readonly expected: ExpectedEntities;
  readonly publisher: string;
  /** Whether our own entities need an endorsement. Imports always need a feed. */
  readonly endorsed: boolean;
  readonly previous: EntityIndex | undefined;
  readonly latelyOurs: { has(entityID: string): boolean };
  readonly declared: CompromisedKeys;
  readonly now: Date;
}
