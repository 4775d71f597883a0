import { unescape as percentDecoded } from 'node:querystring';
import { languageOf } from '../../core/entities/entity.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Problem, quoted, type Rule, repeats } from '../../core/rules/rule.js';
import { invisibleIn } from '../../core/rules/syntax/invisible.js';
import type { EntityView } from '../../core/rules/view.js';
import {
  ORGANIZATION_TEXTS,
  SERVICE_TEXTS,
  UI_INFO_TEXTS,
  URI_ATTRIBUTES,
  URI_ELEMENTS,
} from '../../core/rules/vocabulary.js';
import { isBlank, nameOf } from '../../core/xml/tree.js';
import { problemOf } from '../xml-schema/schema-messages.js';

export const ENTITY_ID_RULES: readonly Rule[] = [
  {
    name: 'entity-id-missing',
    level: 'E',
    fixed: true,
    basis: 'SAML metadata 2.3.2',
    summary: 'An entity has an entityID.',
    check: ({ entityID, root }) =>
      isBlank(entityID)
        ? [at(root, 'The entityID is missing or empty. Give the URI that names this entity.')]
        : [],
  },
  {
    name: 'entity-id-white-space',
    level: 'E',
    fixed: true,
    basis: 'SAML core 8.3.6',
    summary: 'An entityID has no white space.',
    *check({ entityID, root }) {
      if (!/[\s\u0085]/.test(entityID)) return;
      yield at(
        root,
        `The entityID ${quoted(entityID)} has white space. Set it to a URI without any, in the product too.`,
      );
    },
  },
  {
    name: 'entity-id-scheme',
    level: 'S',
    raisedBy: ['edugain'],
    basis: 'eduGAIN SAML profile',
    summary: 'An entityID is an `https://`, `http://` or `urn:` URI.',
    *check({ entityID, root }) {
      if (/^(?:https?:\/\/[^/?#]|urn:.)/.test(entityID)) return;
      yield at(
        root,
        `The entityID ${quoted(entityID)} should be a URI that starts with https://, http:// or urn:.`,
      );
    },
  },
  {
    name: 'entity-id-length',
    level: 'S',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An entityID has at most 256 characters.',
    check: ({ entityID, root }) =>
      entityID.length > 256
        ? [at(root, `The entityID has ${entityID.length} characters. Shorten it to 256.`)]
        : [],
  },
];

/** Children of each `container` that have the name and language of an earlier sibling. */
export function repeatedLanguages(
  containers: readonly ElementView[],
  names: readonly string[],
): Problem[] {
  const keyOf = ({ name, element }: ElementView): string | undefined =>
    names.includes(name) ? `${name} ${languageOf(element)?.toLowerCase()}` : undefined;
  const found: Problem[] = [];
  for (const { children } of containers) {
    for (const part of repeats(children, keyOf)) {
      const language = quoted(languageOf(part.element) ?? '');
      found.push(
        at(
          part,
          `There is a second ${part.label} in the language ${language}. Keep one for each language.`,
        ),
      );
    }
  }
  return found;
}

/** Extensions that stand elsewhere than in the entity's own md:Extensions, or stand there twice. */
export function* notOnceOnEntity(entity: EntityView, name: string): Generator<Problem> {
  let seen = false;
  for (const part of entity.all(name)) {
    if (part.extended !== entity.root)
      yield at(part, `Move ${name} into the md:Extensions of md:EntityDescriptor.`);
    else if (seen) yield at(part, `There is a second ${name}. Merge them into one.`);
    else seen = true;
  }
}

export function strays(isStray: (part: ElementView) => boolean): Rule['check'] {
  const say = ({ label, parent }: ElementView): string =>
    `${label} does not belong in ${parent?.label}. Correct, move or remove it.`;
  return ({ parts }) => parts.filter(isStray).map((part) => at(part, say(part)));
}

const IDENTIFYING_ATTRIBUTES: ReadonlySet<string> = new Set([
  ...URI_ATTRIBUTES,
  ...['entityID', 'Name', 'protocolSupportEnumeration', 'contactType', 'publisher'],
]);
const IDENTIFYING_ELEMENTS = [
  ...URI_ELEMENTS,
  ...['shibmd:Scope', 'mdui:DomainHint', 'mdui:IPHint', 'saml:AttributeValue', 'ds:KeyName'],
];

/** The repairs have percent-encoded a logo's address by now. */
function asWritten({ name, text }: ElementView): string {
  return name === 'mdui:Logo' && text.startsWith('http') ? percentDecoded(text) : text;
}

function invisible(part: ElementView, what: string, value: string): Problem {
  return at(
    part,
    `${what}, ${quoted(value)}, has the invisible character ${invisibleIn(value)}. Type it again without that.`,
  );
}

export const STRUCTURE_RULES: readonly Rule[] = [
  {
    name: 'schema',
    level: 'E',
    fixed: true,
    basis: 'SAML metadata schema',
    summary:
      'What is published is valid against the metadata, mdui, mdrpi, mdattr, algsupport, discovery, request-init and shibmd schemas.',
    check: ({ schemaErrors, root }) => schemaErrors.map((error) => problemOf(error, root)),
  },
  {
    name: 'invisible-character',
    level: 'S',
    basis: 'RFC 3987, 4.1 and 6.1',
    summary:
      'No identifier or address has a character that cannot be seen, such as a zero-width space.',
    *check(entity) {
      for (const part of entity.parts)
        for (const attribute of part.element.attributes)
          if (IDENTIFYING_ATTRIBUTES.has(attribute.local) && invisibleIn(attribute.value))
            yield invisible(part, `The ${nameOf(attribute)} of ${part.label}`, attribute.value);
      for (const part of entity.allOf(IDENTIFYING_ELEMENTS))
        if (invisibleIn(asWritten(part))) yield invisible(part, part.label, asWritten(part));
    },
  },
  {
    name: 'language-repeated',
    level: 'E',
    basis: 'Federation practice',
    summary: 'Organisation and service names, descriptions and URLs have one value per language.',
    check: (entity) =>
      repeatedLanguages(entity.allOf(['md:Organization', 'md:AttributeConsumingService']), [
        ...ORGANIZATION_TEXTS,
        ...SERVICE_TEXTS,
      ]),
  },
  {
    name: 'mdui-language-repeated',
    level: 'S',
    basis: 'mdui 2.1',
    summary: 'Each mdui text and URL has one value per language.',
    check: (entity) => repeatedLanguages(entity.all('mdui:UIInfo'), UI_INFO_TEXTS),
  },
  {
    name: 'blank-name',
    level: 'S',
    raisedBy: ['edugain'],
    basis: 'SAML core 1.3.1',
    summary: 'An organisation or service name is more than white space.',
    *check(entity) {
      for (const part of entity.allOf([
        'md:OrganizationName',
        'md:OrganizationDisplayName',
        'md:ServiceName',
      ])) {
        if (part.text !== '' && part.text.trim() === '')
          yield at(part, `${part.label} is blank. Fill it in.`);
      }
    },
  },
  {
    name: 'display-name-line-break',
    level: 'S',
    basis: 'Federation practice',
    summary: 'A display name has no line break.',
    *check(entity) {
      for (const part of entity.allOf(['mdui:DisplayName', 'md:OrganizationDisplayName'])) {
        if (/[\n\u0085\u2028\u2029]/.test(part.text)) {
          yield at(
            part,
            `${part.label} has a line break. Write the name on one line with its tags.`,
          );
        }
      }
    },
  },
];
