import { type EntityChange, isSignificant } from '../../core/entities/changes.js';
import type { Section } from './document.js';
import { OURS, roleTags, titleOf } from './entities.js';
import { figure } from './html.js';
import type { List, Row, Tag } from './list.js';
import type { PageModel } from './model.js';

const KINDS = ['added', 'removed', 'changed'] as const;
const TONES = { added: 'good', removed: 'bad', changed: 'plain' } as const;
const TRUST: Tag = { tone: 'warn', text: 'trust changed' };

/** "2 added, 1 changed". */
export function tallyOf(changes: readonly EntityChange[]): string {
  return KINDS.flatMap((kind) => {
    const count = changes.filter(({ change }) => change === kind).length;
    return count > 0 ? [`${figure(count)}\u00a0${kind}`] : [];
  }).join(', ');
}

export function changesSection({ first, changes }: PageModel): Section {
  const section = { id: 'changes', heading: 'Changes' };
  if (first) return { ...section, lead: 'There is no earlier release to compare with.' };
  if (changes.length === 0)
    return { ...section, lead: 'No entity has changed since the last release.' };
  const list: List = {
    noun: ['change', 'changes'],
    searchLabel: 'Search the changes',
    filters: [TRUST.text, 'added', 'removed'],
    shown: 8,
    rows: changeRows(changes),
  };
  const lead = `${tallyOf(changes)} since the last release. Those that affect trust come first, starting with the entities registered here.`;
  return { ...section, lead, list };
}

/** The changes are ranked already, as they are on the terminal. */
function* changeRows(changes: readonly EntityChange[]): Generator<Row> {
  for (const entity of changes) {
    const kind =
      entity.change === 'changed' && isSignificant(entity)
        ? TRUST
        : { tone: TONES[entity.change], text: entity.change };
    yield {
      ...titleOf(entity),
      aside: entity.own ? undefined : entity.registrar,
      tags: [...(entity.own ? [OURS] : []), ...roleTags(entity.roles), kind],
      rows: entity.differences.map(({ text }) => ({ title: text })),
    };
  }
}
