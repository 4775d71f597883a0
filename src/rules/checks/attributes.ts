import { at, quoted, type Rule } from '../rule.js';
import { URI_NAME_FORMAT } from '../vocabulary.js';
import { notOnceOnEntity } from './structure.js';

export const SUBJECT_ID_REQUIREMENT = 'urn:oasis:names:tc:SAML:profiles:subject-id:req';
const REQUIREMENTS = ['subject-id', 'pairwise-id', 'any', 'none'];
const SHIBBOLETH_NAME_FORMAT = 'urn:mace:shibboleth:1.0:attributeNamespace:uri';

function misfit(name: string, format: string | undefined): string | undefined {
  if (format === URI_NAME_FORMAT && name.startsWith('urn:mace:dir:attribute-def:')) {
    return `Use its urn:oid: name, or the NameFormat ${SHIBBOLETH_NAME_FORMAT}`;
  }
  if (format === SHIBBOLETH_NAME_FORMAT && name.startsWith('urn:oid:'))
    return `Use the NameFormat ${URI_NAME_FORMAT}`;
  if (format === URI_NAME_FORMAT || format === SHIBBOLETH_NAME_FORMAT) {
    return name.includes(':') ? undefined : 'Name it by its URI';
  }
  if (format && name.startsWith('urn:oid:')) return `Use the NameFormat ${URI_NAME_FORMAT}`;
  if (format && name.startsWith('urn:mace:dir:attribute-def:'))
    return `Use the NameFormat ${SHIBBOLETH_NAME_FORMAT}`;
  return undefined;
}

export const ATTRIBUTE_RULES: readonly Rule[] = [
  {
    name: 'entity-attributes-placement',
    level: 'S',
    basis: 'mdattr 2.3',
    summary: "EntityAttributes occurs once, in the entity's Extensions.",
    check: (entity) => notOnceOnEntity(entity, 'mdattr:EntityAttributes'),
  },
  {
    name: 'entity-attribute-format',
    level: 'S',
    basis: 'RFC 8409; federation practice',
    summary: 'An entity attribute has the URI name format.',
    *check(entity) {
      for (const part of entity.all('saml:Attribute')) {
        if (
          part.parent?.name !== 'mdattr:EntityAttributes' ||
          part.attribute('NameFormat') === URI_NAME_FORMAT
        )
          continue;
        yield at(
          part,
          `Give the entity attribute ${quoted(part.attribute('Name') ?? '')} the NameFormat ${URI_NAME_FORMAT}.`,
        );
      }
    },
  },
  {
    name: 'requested-attribute-format',
    level: 'S',
    basis: 'MACE-Dir SAML Attribute Profiles',
    summary: 'A RequestedAttribute has a name format.',
    *check(entity) {
      for (const part of entity.all('md:RequestedAttribute')) {
        if (part.attribute('NameFormat')) continue;
        const name = quoted(part.attribute('Name') ?? '');
        yield at(
          part,
          `Give the requested attribute ${name} a NameFormat, such as ${URI_NAME_FORMAT}.`,
        );
      }
    },
  },
  {
    name: 'requested-attribute-name',
    level: 'S',
    basis: 'MACE-Dir SAML Attribute Profiles',
    summary:
      "Its name fits that format: `urn:oid:` with SAML 2's, `urn:mace:dir:attribute-def:` with Shibboleth 1's.",
    *check(entity) {
      for (const part of entity.all('md:RequestedAttribute')) {
        const name = part.attribute('Name') ?? '';
        const advice = misfit(name, part.attribute('NameFormat'));
        if (advice)
          yield at(
            part,
            `The requested attribute ${quoted(name)} does not fit its NameFormat. ${advice}.`,
          );
      }
    },
  },
  {
    name: 'subject-id-requirement',
    level: 'S',
    basis: 'Subject Identifier Attributes Profile',
    summary:
      'A subject-identifier requirement is one of `subject-id`, `pairwise-id`, `any` and `none`.',
    *check(entity) {
      for (const part of entity.all('saml:Attribute')) {
        if (part.attribute('Name') !== SUBJECT_ID_REQUIREMENT) continue;
        if (
          part.children.length === 1 &&
          REQUIREMENTS.includes(part.children[0]?.text.trim() ?? '')
        )
          continue;
        yield at(
          part,
          `Give ${SUBJECT_ID_REQUIREMENT} exactly one of the values ${REQUIREMENTS.join(', ')}.`,
        );
      }
    },
  },
];
