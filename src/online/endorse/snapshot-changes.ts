import { sha256 } from '../../core/base/hash.js';
import {
  differencesBetween,
  type EntityState,
  entityChange,
  statementsOfNew,
} from '../../core/comparison/entity-change.js';
import { type EntityChange, ranked } from '../../core/entities/changes.js';
import { replaced } from '../../core/entities/differences.js';
import { publishedForm } from '../../core/entities/published-form.js';
import { type FeedEntity, parseFeedEntity } from '../../core/entities/signed-feed.js';
import { summarise } from '../../core/entities/summary.js';
import type { Snapshot } from '../../core/evidence/snapshot.js';
import { NS } from '../../core/xml/namespaces.js';
import { parseElement } from '../../core/xml/parser.js';
import { createElement } from '../../core/xml/tree.js';

/** What an endorser is shown: the review's own comparison, of the entities as they stand in the registry. */
export function snapshotChanges(before: Snapshot | undefined, after: Snapshot): EntityChange[] {
  const earlier = new Map(before?.entities.map((entity) => [entity.entityID, entity]));
  const changes: EntityChange[] = [];
  for (const entity of after.entities) {
    const old = earlier.get(entity.entityID);
    earlier.delete(entity.entityID);
    if (old?.hash === entity.hash) continue;
    const [was, is] = [old && stateOf(old), stateOf(entity)];
    const differences = was ? differencesBetween(was, is) : statementsOfNew(is);
    const [from, to] = [old, entity].map((one) => one?.inherited.validUntil.join(' ') || undefined);
    if (from !== to) differences.push(replaced('setting', 'validUntil of its groups', from, to));
    if (!was || differences.length > 0)
      changes.push(entityChange(was ? 'changed' : 'added', is.summary, true, differences));
  }
  for (const entity of earlier.values())
    changes.push(entityChange('removed', stateOf(entity).summary, true));
  return ranked(changes);
}

/** What its groups say of it will be copied into it, so that is compared as a part of it. */
function stateOf(entity: FeedEntity): EntityState {
  const element = parseFeedEntity(entity, 'the snapshot');
  const { registration, attributes } = entity.inherited;
  const inherited = [registration ?? [], attributes]
    .flat()
    .map((text) => parseElement(text, { name: 'an enclosing group' }));
  if (inherited.length > 0)
    element.children.push(createElement(NS.md, 'EntitiesDescriptor', {}, inherited));
  return {
    summary: summarise(element, sha256(publishedForm(element).text)),
    element: () => element,
  };
}
