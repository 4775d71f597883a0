import { byCodePoint } from '../base/text.js';
import { type EntityChange, movesTrust } from '../metadata/changes.js';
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

function* changeRows(changes: readonly EntityChange[]): Generator<Row> {
  const ranked = changes.map((entity) => ({ entity, rank: rankOf(entity) }));
  ranked.sort((a, b) => a.rank - b.rank || byCodePoint(a.entity.entityID, b.entity.entityID));
  for (const { entity } of ranked) {
    const kind = altersTrust(entity) ? TRUST : { tone: TONES[entity.change], text: entity.change };
    yield {
      ...titleOf(entity),
      aside: entity.own ? undefined : entity.registrar,
      tags: [...(entity.own ? [OURS] : []), ...roleTags(entity.roles), kind],
      rows: entity.differences
        .toSorted((a, b) => Number(movesTrust(b)) - Number(movesTrust(a)))
        .map(({ text }) => ({ title: text })),
    };
  }
}

function altersTrust({ change, differences }: EntityChange): boolean {
  return change === 'changed' && differences.some(movesTrust);
}

function rankOf(entity: EntityChange): number {
  const kind = altersTrust(entity) ? 0 : { removed: 1, added: 2, changed: 6 }[entity.change];
  return kind + (entity.own ? 0 : 3);
}
