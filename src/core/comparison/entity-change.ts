import { detached } from '../base/text.js';
import { type Difference, type EntityChange, movesTrust } from '../entities/changes.js';
import { deltasBetween, describeDeltas, replaced } from '../entities/differences.js';
import { differencesOfSummaries } from '../entities/summary-differences.js';
import type { IndexedEntity } from '../formats/entity-index.js';
import type { XmlElement } from '../xml/tree.js';

/** One state of an entity. `element` gives its published form, if that is at hand. */
export interface EntityState {
  readonly summary: IndexedEntity;
  element(): XmlElement | undefined;
}

const REWRITTEN = 'only the way it is written has changed';

export function entityChange(
  change: EntityChange['change'],
  { entityID, name, registrar, roles }: IndexedEntity,
  own: boolean,
  differences: readonly Difference[] = [],
): EntityChange {
  // A string that was sliced from an entity's text would keep all of that alive.
  return {
    entityID: detached(entityID),
    change,
    name: name && detached(name),
    registrar: registrar && detached(registrar),
    roles,
    own,
    differences: differences.length > 0 ? structuredClone(differences) : [],
  };
}

/** All that a new entity says, but for what is cosmetic and what its heading says already. */
export function statementsOfNew({ summary, element }: EntityState): Difference[] {
  const entity = element();
  const inHeading = ({ subject, text }: Difference): boolean =>
    (subject === 'name' && text === `name added: ${summary.name} (xml:lang="en")`) ||
    (summary.own === true && text === `registrar added: ${summary.registrar}`);
  return (entity ? describeDeltas(deltasBetween(undefined, entity)) : []).filter(
    (one) => movesTrust(one) && !inHeading(one),
  );
}

export function differencesBetween(before: EntityState, after: EntityState): Difference[] {
  if (before.summary.digest === after.summary.digest) return [];
  const [old, entity] = [before.element(), after.element()];
  if (!old || !entity) return differencesOfSummaries(before.summary, after.summary);
  const differences = describeDeltas(deltasBetween(old, entity));
  // Without an mdui:DisplayName, users are shown the organisation's, and that is then no cosmetic detail.
  if (
    before.summary.name !== after.summary.name &&
    !differences.some(({ subject }) => subject === 'name')
  )
    differences.unshift(replaced('name', 'name', before.summary.name, after.summary.name));
  return differences.length > 0
    ? differences
    : [{ subject: 'other', change: 'changed', value: '', text: REWRITTEN, cause: REWRITTEN }];
}

export function relabelling(own: boolean): Difference {
  const text = own
    ? 'it was an import, and is now called ours'
    : 'it was ours, and is now called an import';
  return {
    subject: 'registrar',
    change: 'changed',
    value: own ? 'ours' : 'import',
    text,
    cause: text,
  };
}
