import { decodeBase64 } from '../../core/base/text.js';
import { URI_NAME_FORMAT } from '../../core/entities/entity.js';
import { at, quoted, type Rule } from '../../core/rules/rule.js';
import { notOnceOnEntity } from './structure.js';

export const SUBJECT_ID_REQUIREMENT = 'urn:oasis:names:tc:SAML:profiles:subject-id:req';
export const SUBJECT_IDS = ['subject-id', 'pairwise-id', 'any', 'none'];
const SHIBBOLETH_NAME_FORMAT = 'urn:mace:shibboleth:1.0:attributeNamespace:uri';
/** The SAML 1 names of MACE-Dir, SCHAC, SWITCHaai and grEduPerson. */
const LEGACY_NAME =
  /^urn:mace:(?:dir|terena\.org(?::schac)?|switch\.ch|grnet\.gr(?::grEduPerson)?):attribute-def:/;
const ENTITY_SELECTION = 'https://refeds.org/entity-selection-profile';

function isEncodedJsonObject(value: string): boolean {
  try {
    return (
      Object.getPrototypeOf(JSON.parse(decodeBase64(value)?.toString() ?? '')) === Object.prototype
    );
  } catch {
    return false;
  }
}

function misfit(name: string, format: string | undefined): string | undefined {
  if (format === URI_NAME_FORMAT && LEGACY_NAME.test(name)) {
    return `Use its urn:oid: name, or the NameFormat ${SHIBBOLETH_NAME_FORMAT}`;
  }
  if (format === SHIBBOLETH_NAME_FORMAT && name.startsWith('urn:oid:'))
    return `Use the NameFormat ${URI_NAME_FORMAT}`;
  if (format === URI_NAME_FORMAT || format === SHIBBOLETH_NAME_FORMAT) {
    return name.includes(':') ? undefined : 'Name it by its URI';
  }
  if (format && name.startsWith('urn:oid:')) return `Use the NameFormat ${URI_NAME_FORMAT}`;
  if (format && LEGACY_NAME.test(name)) return `Use the NameFormat ${SHIBBOLETH_NAME_FORMAT}`;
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
      "Its name fits that format: `urn:oid:` with SAML 2's, and the legacy `urn:mace:` names of MACE-Dir, SCHAC, SWITCH and grEduPerson with Shibboleth 1's.",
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
        if (part.children.length === 1 && SUBJECT_IDS.includes(part.children[0]?.text.trim() ?? ''))
          continue;
        yield at(
          part,
          `Give ${SUBJECT_ID_REQUIREMENT} exactly one of the values ${SUBJECT_IDS.join(', ')}.`,
        );
      }
    },
  },
  {
    name: 'offered-attribute-format',
    level: 'S',
    basis: 'MACE-Dir SAML Attribute Profiles',
    summary:
      'An attribute that an IdP or attribute authority offers has a name format, and its name fits that.',
    *check({ roles }) {
      for (const part of roles.flatMap((role) => role.part.named('saml:Attribute'))) {
        const name = part.attribute('Name') ?? '';
        const format = part.attribute('NameFormat');
        const advice = format ? misfit(name, format) : `Give it one, such as ${URI_NAME_FORMAT}`;
        if (advice)
          yield at(
            part,
            `The offered attribute ${quoted(name)} has no NameFormat that fits it. ${advice}.`,
          );
      }
    },
  },
  {
    name: 'entity-selection-undecodable',
    level: 'S',
    basis: 'REFEDS Entity Selection Profile',
    summary:
      'An entity-selection attribute is a JSON object in base64. One that is not is still published.',
    *check(entity) {
      for (const part of entity.all('saml:Attribute')) {
        if (part.attribute('Name') !== ENTITY_SELECTION) continue;
        if (
          part.children.length > 0 &&
          part.children.every(({ text }) => isEncodedJsonObject(text))
        )
          continue;
        yield at(
          part,
          `The value of ${ENTITY_SELECTION} does not decode, so discovery services ignore it. Give a JSON object in base64.`,
        );
      }
    },
  },
];
