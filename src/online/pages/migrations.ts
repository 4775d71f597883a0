import { byCodePoint } from '../../core/base/text.js';
import type { Migration, MigrationStage } from '../migrations/migration.js';
import type { Section } from './document.js';
import { OURS, roleTags } from './entities.js';
import { moment } from './html.js';
import type { List, Row, Tag } from './list.js';
import type { PageModel } from './model.js';

const STAGES: Readonly<Record<MigrationStage, Tag>> = {
  'new-key-propagating': { tone: 'warn', text: 'new key propagating' },
  'ready-to-switch': { tone: 'good', text: 'ready to switch' },
  'old-key-withdrawing': { tone: 'warn', text: 'old key withdrawing' },
  'both-published': { tone: 'warn', text: 'both keys published' },
  'keep-old-private-key': { tone: 'warn', text: 'keep the old private key' },
  'retire-old-private-key': { tone: 'good', text: 'retire the old private key' },
};

export function migrationsSection({ migrations }: PageModel): Section {
  const section = { id: 'migrations', heading: 'Key migrations' };
  if (migrations.length === 0) return { ...section, lead: 'No entity is changing a key.' };
  const list: List = {
    noun: ['migration', 'migrations'],
    searchLabel: 'Search entityID, fingerprint',
    filters: ['signing', 'encryption'],
    shown: 5,
    rows: migrations
      .toSorted((a, b) => Number(b.own) - Number(a.own) || byCodePoint(a.entityID, b.entityID))
      .map(migrationRow),
  };
  return {
    ...section,
    lead: 'Entities that are changing a key, and the next step for each.',
    list,
  };
}

function migrationRow(migration: Migration): Row {
  const { entityID, own, roles, use, stage, changedAt, probably, certainly } = migration;
  return {
    title: entityID,
    tags: [...(own ? [OURS] : []), ...roleTags(roles), { tone: 'plain', text: use }, STAGES[stage]],
    rows: [
      { title: migration.nextStep },
      {
        title: `Changed on ${moment(changedAt)}. Consumers probably have it by ${moment(probably)}, and certainly by ${moment(certainly)}.`,
      },
      ...migration.oldKeys.map((code) => ({ title: 'Old key', code })),
      ...migration.newKeys.map((code) => ({ title: 'New key', code })),
    ],
  };
}
