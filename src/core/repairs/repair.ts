import type { Inherited } from '../entities/entities.js';
import { Clock } from '../rules/clock.js';
import { note, type Observation } from '../rules/observation.js';
import type { Repair, RepairSettings, RuleContext } from '../rules/rule.js';
import { EntityView } from '../rules/view.js';
import type { XmlElement } from '../xml/tree.js';
import { CONSUMER_REPAIRS } from './consumers.js';
import { EMAIL_REPAIRS } from './email.js';
import { EXTENSION_REPAIRS } from './extensions.js';
import { IMPORT_REPAIRS } from './imports.js';
import { INHERITANCE_REPAIRS } from './inheritance.js';
import { LEFTOVER_REPAIRS } from './leftovers.js';
import { LINK_REPAIRS } from './links.js';
import { NAMESPACE_REPAIRS } from './namespaces.js';
import { EMPTY_CONTAINERS, PRUNING_REPAIRS } from './pruning.js';
import { SPELLING_REPAIRS, VALUE_REPAIRS } from './values.js';

/** In the order in which they run. What is inherited is repaired too, and the deny list sees values as published. */
export const REPAIRS: readonly Repair[] = [
  ...INHERITANCE_REPAIRS,
  ...SPELLING_REPAIRS,
  ...EXTENSION_REPAIRS,
  ...NAMESPACE_REPAIRS,
  ...LEFTOVER_REPAIRS,
  ...VALUE_REPAIRS,
  ...CONSUMER_REPAIRS,
  ...LINK_REPAIRS,
  ...PRUNING_REPAIRS,
  ...EMAIL_REPAIRS,
  ...IMPORT_REPAIRS,
  EMPTY_CONTAINERS,
];

/**
 * Changes the tree. What it becomes depends on `inherited` and `settings` alone, so that the signer can do the same
 * to an entity's copy in the evidence. `context` bears only on what is reported, such as an expiry.
 */
export function repairEntity(
  entity: XmlElement,
  inherited: Inherited,
  settings: RepairSettings,
  context: RuleContext,
  repairs = REPAIRS,
): Observation[] {
  const view = new EntityView(entity);
  const found: Observation[] = [];
  const steered = {
    ...settings,
    isSuffix: context.isSuffix,
    requestVersion: context.requestVersion ?? Number.POSITIVE_INFINITY,
    clock: new Clock(context, context.bounds),
  };
  for (const repair of repairs) {
    if (repair.optional && settings.off?.includes(repair.name)) continue;
    if (steered.requestVersion < (repair.since ?? 0)) continue;
    let count = 0;
    // A repair runs to its end, however little of it is reported.
    for (const problem of repair.apply(view, steered, inherited))
      note(found, repair.name, problem, ++count);
    view.applyRemovals();
  }
  return found;
}
