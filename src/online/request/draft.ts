import type { Lent } from '../../core/base/files.js';
import type { Edition } from '../../core/entities/documents.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Predecessor } from '../release/succession.js';
import type { SigningPlan } from '../signing-plan/signing-plan.js';
import type { AcceptedEntity } from '../validation/accept.js';
import type { EntityStore } from '../validation/validate-sources.js';

/** What a request is written from. */
export interface Draft {
  readonly configuration: Configuration;
  readonly edition: Edition;
  readonly plan: SigningPlan;
  /** In the order in which they are published. */
  readonly entities: readonly AcceptedEntity[];
  readonly store: EntityStore;
  /** The release that this request is to follow. */
  readonly previous: Predecessor | undefined;
  /** The fingerprints of the keys that the request declares compromised. */
  readonly declared: CompromisedKeys;
  /** Its entities are those of an earlier release. */
  readonly fromRelease: boolean;
}

export function entitiesIn(aggregate: string, { entities }: Draft): AcceptedEntity[] {
  return entities.filter((entity) => entity.aggregates.includes(aggregate));
}

export function* textsIn(aggregate: string, draft: Draft): Generator<Lent> {
  for (const entity of entitiesIn(aggregate, draft)) yield draft.store.text(entity);
}
