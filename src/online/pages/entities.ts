import { ROLE_NAMES } from '../../core/entities/entity.js';
import type { Holder } from '../../core/entities/summary.js';
import type { Section } from './document.js';
import type { Row, Tag } from './list.js';
import type { PageEntity, PageModel } from './model.js';

export const OURS: Tag = { tone: 'info', text: 'registered here' };

export function entitiesSection({ entities, publisher }: PageModel): Section {
  return {
    id: 'entities',
    heading: 'Entities',
    list: {
      noun: ['entity', 'entities'],
      searchLabel: 'Search name, entityID, registrar',
      filters: ['IdP', 'SP', OURS.text],
      shown: 15,
      rows: entityRows(entities, publisher),
    },
  };
}

function* entityRows(entities: Iterable<PageEntity>, publisher: string): Generator<Row> {
  for (const entity of entities) {
    const own = entity.registrar === publisher;
    const { title, code } = titleOf(entity);
    const tags = roleTags(entity.roles);
    if (own) tags.unshift(OURS);
    yield { title, code, aside: own ? undefined : entity.registrar, tags };
  }
}

/** A name never stands without its entityID, because anyone can choose any name. */
export function titleOf({
  entityID,
  name,
}: Pick<PageEntity, 'entityID' | 'name'>): Pick<Row, 'title' | 'code'> {
  const words = name?.replace(/[ \t\r\n]{2,}|[\t\r\n]/g, ' ').trim();
  return words ? { title: words, code: entityID } : { title: entityID };
}

export function roleTags(roles: readonly Holder[]): Tag[] {
  return roles.map((role) => ({ tone: 'plain', text: ROLE_NAMES[role] }));
}
