import type { Edition } from '../../core/entities/documents.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Release } from '../../core/formats/release.js';
import type { SigningPlan } from '../signing-plan/signing-plan.js';
import type { AcceptedEntity } from '../validation/accept.js';
import type { EntityStore } from '../validation/validate-sources.js';

/** What a request's documents are written from. */
export interface Draft {
  readonly configuration: Configuration;
  readonly edition: Edition;
  readonly plan: SigningPlan;
  /** In the order in which they are published. */
  readonly entities: readonly AcceptedEntity[];
  readonly store: EntityStore;
  /** The release that this request is to follow. */
  readonly previous: Release | undefined;
}

export function entitiesIn(aggregate: string, { entities }: Draft): AcceptedEntity[] {
  return entities.filter((entity) => entity.aggregates.includes(aggregate));
}

/** Each text lasts only until the next. */
export function* textsIn(aggregate: string, draft: Draft): Generator<Buffer> {
  for (const entity of entitiesIn(aggregate, draft)) yield draft.store.text(entity);
}
