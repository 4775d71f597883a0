import type { Inherited } from '../metadata/entities.js';
import type { XmlElement } from '../xml/tree.js';
import { Clock } from './clock.js';
import { note, type Observation } from './observation.js';
import { CONSUMER_REPAIRS } from './repairs/consumers.js';
import { EMAIL_REPAIRS } from './repairs/email.js';
import { EXTENSION_REPAIRS } from './repairs/extensions.js';
import { IMPORT_REPAIRS } from './repairs/imports.js';
import { INHERITANCE_REPAIRS } from './repairs/inheritance.js';
import { LEFTOVER_REPAIRS } from './repairs/leftovers.js';
import { LINK_REPAIRS } from './repairs/links.js';
import { NAMESPACE_REPAIRS } from './repairs/namespaces.js';
import { EMPTY_CONTAINERS, PRUNING_REPAIRS } from './repairs/pruning.js';
import type { RepairSettings } from './repairs/settings.js';
import { VALUE_REPAIRS } from './repairs/values.js';
import type { Repair, RuleContext } from './rule.js';
import { EntityView } from './view.js';

/** In the order in which they run. What is inherited is repaired too, and the deny list sees values as published. */
export const REPAIRS: readonly Repair[] = [
  ...INHERITANCE_REPAIRS,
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
): Observation[] {
  const view = new EntityView(entity);
  const found: Observation[] = [];
  const steered = { ...settings, clock: new Clock(context, context.bounds) };
  for (const repair of REPAIRS) {
    if (repair.optional && settings.off?.includes(repair.name)) continue;
    let count = 0;
    // A repair runs to its end, however little of it is reported.
    for (const problem of repair.apply(view, steered, inherited))
      note(found, repair.name, problem, ++count);
    view.applyRemovals();
  }
  return found;
}
