import { languageOf } from '../../metadata/entity.js';
import type { Part } from '../part.js';
import { at, type Rule } from '../rule.js';
import type { EntityView } from '../view.js';

const PARTS = ['md:OrganizationName', 'md:OrganizationDisplayName', 'md:OrganizationURL'];

export function isEnglish({ element }: Part): boolean {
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
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An entity has an Organization with an English name, display name and URL.',
    check({ root }) {
      const organisation = root.child('md:Organization');
      const missing = PARTS.filter((name) => !organisation?.named(name).some(isEnglish));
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
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An entity has a technical or support contact.',
    check: (entity) =>
      hasContact(entity, 'technical', 'support')
        ? []
        : [at(entity.root, 'Add an md:ContactPerson with contactType="technical" or "support".')],
  },
];
