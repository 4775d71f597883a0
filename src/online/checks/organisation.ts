import { languageOf } from '../../core/entities/entity.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Rule } from '../../core/rules/rule.js';
import type { EntityView } from '../../core/rules/view.js';
import { ORGANIZATION_TEXTS } from '../../core/rules/vocabulary.js';

export function isEnglish({ element }: ElementView): boolean {
  return /^en(?:-|$)/i.test(languageOf(element) ?? '');
}

export function hasContact(entity: EntityView, ...types: string[]): boolean {
  return entity
    .all('md:ContactPerson')
    .some((contact) => types.includes(contact.attribute('contactType') ?? ''));
}

export const ORGANISATION_RULES: readonly Rule[] = [
  {
    name: 'organization-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An entity has an Organization with an English name, display name and URL.',
    check({ root }) {
      const organisation = root.child('md:Organization');
      const missing = ORGANIZATION_TEXTS.filter(
        (name) => !organisation?.named(name).some(isEnglish),
      );
      if (missing.length === 0) return [];
      return [
        at(
          organisation ?? root,
          `Add ${missing.join(', ')} with xml:lang="en" in md:Organization.`,
        ),
      ];
    },
  },
  {
    name: 'contact-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An entity has a technical or support contact.',
    check: (entity) =>
      hasContact(entity, 'technical', 'support')
        ? []
        : [at(entity.root, 'Add an md:ContactPerson with contactType="technical" or "support".')],
  },
];
