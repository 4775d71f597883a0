import { decodeBase64 } from '../../core/base/text.js';
import { builtInType } from '../../core/repairs/extensions.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Problem, quoted, type Rule } from '../../core/rules/rule.js';
import { isMisplaced } from '../../core/rules/syntax/placement.js';
import { isDisputedUri } from '../../core/rules/syntax/uris.js';
import {
  collapsed,
  ELEMENT_NAMESPACES,
  INTEGER_ATTRIBUTES,
  OPTIONAL_TEXTS,
  PLAIN_TYPES,
  TIME_ATTRIBUTES,
  URI_ATTRIBUTES,
  URI_ELEMENTS,
} from '../../core/rules/vocabulary.js';
import { NS } from '../../core/xml/namespaces.js';
import { nameOf, type XmlAttribute } from '../../core/xml/tree.js';

// Shibboleth SP validates with Xerces and then with checks of its own, and one failure costs it the whole aggregate.
// So it is with pysaml2 and SimpleSAMLphp.
const BASIS = 'Shibboleth SP 3';

const NEVER_EMPTY = [
  ...OPTIONAL_TEXTS,
  'shibmd:Scope',
  ...['md:OrganizationName', 'md:OrganizationDisplayName', 'md:OrganizationURL', 'md:ServiceName'],
  ...[
    'md:AffiliateMember',
    'mdrpi:UsagePolicy',
    'ds:KeyName',
    'ds:X509SubjectName',
    'xenc:OAEPparams',
    'saml:NameID',
  ],
];
const REQUIRED_ATTRIBUTES: ReadonlySet<string> = new Set([
  ...[
    'affiliationOwnerID',
    'Algorithm',
    'Binding',
    'Location',
    'Name',
    'namespace',
    'protocolSupportEnumeration',
  ],
  ...['publisher', 'registrationAuthority', 'lang'],
]);
/** What to write instead of a value on which validators disagree. */
function adviceOn(kind: string | undefined, value: string): string | undefined {
  if (kind === undefined) return undefined;
  // Xerces counts a character beyond U+FFFF as two.
  if (kind === 'entityID')
    return value.length > 1024 ? 'at most 1024 characters' : adviceOn('anyURI', value);
  if (kind === 'anyURI' && (isDisputedUri(value) || collapsed(value) !== value))
    return 'a complete URI';
  if (kind === 'count' && !/^\+?\d{1,9}$/.test(value)) return 'a number of at most nine digits';
  if (kind === 'dateTime' && !/^\d{4}-/.test(value)) return 'a time such as 2030-01-31T12:00:00Z';
  if (kind === 'base64Binary' && !decodeBase64(value)?.length) return 'base64';
  if (kind === 'uris' && value.split(' ').some(isDisputedUri)) return 'a list of complete URIs';
  return undefined;
}

function kindOf({ uri, local }: XmlAttribute): string | undefined {
  if (local === 'entityID' || local === 'affiliationOwnerID') return 'entityID';
  if (URI_ATTRIBUTES.has(local) || uri === NS.remd) return 'anyURI';
  if (INTEGER_ATTRIBUTES.has(local)) return 'count';
  if (TIME_ATTRIBUTES.has(local)) return 'dateTime';
  return local === 'protocolSupportEnumeration' ? 'uris' : undefined;
}

function unreadable(part: ElementView, what: string, value: string, advice: string): Problem {
  return at(part, `Some consumers cannot read ${quoted(value)} in ${what}. Write ${advice}.`);
}

export const CONSUMER_RULES: readonly Rule[] = [
  {
    name: 'misplaced-element',
    level: 'E',
    fixed: true,
    basis: BASIS,
    summary:
      'Metadata, assertion, signature and encryption elements stand only where metadata has a use for them.',
    check: ({ parts }) =>
      parts
        .filter((part) => isMisplaced(part) && !part.within(isMisplaced))
        .map((part) =>
          at(part, `${part.label} cannot be published inside ${part.parent?.label}. Remove it.`),
        ),
  },
  {
    name: 'pdp-role',
    level: 'E',
    basis: 'SimpleSAMLphp 1.19',
    summary: 'An entity has no PDPDescriptor, for which SimpleSAMLphp refuses the whole aggregate.',
    check: (entity) =>
      entity
        .all('md:PDPDescriptor')
        .map((part) =>
          at(
            part,
            'SimpleSAMLphp cannot read an aggregate with an md:PDPDescriptor. Remove the role.',
          ),
        ),
  },
  {
    name: 'empty-value',
    level: 'E',
    fixed: true,
    basis: BASIS,
    summary: 'No required name, URL or attribute is empty.',
    check(entity) {
      const found = entity
        .allOf(NEVER_EMPTY)
        .filter(({ text }) => text === '')
        .map((part) => at(part, `${part.label} is empty, which Shibboleth refuses. Fill it in.`));
      for (const part of entity.parts) {
        for (const attribute of part.element.attributes) {
          // To PHP, the name "0" is empty.
          const isEmpty =
            attribute.value === '' || (attribute.value === '0' && attribute.local === 'Name');
          if (!isEmpty || !REQUIRED_ATTRIBUTES.has(attribute.local)) continue;
          if (
            !ELEMENT_NAMESPACES.has(part.element.uri) ||
            (attribute.local === 'lang' && part.name === 'mdui:Logo')
          )
            continue;
          found.push(
            at(
              part,
              `${nameOf(attribute)} of ${part.label} is empty, which consumers refuse. Fill it in.`,
            ),
          );
        }
      }
      return found;
    },
  },
  {
    name: 'value-syntax',
    level: 'E',
    fixed: true,
    basis: BASIS,
    summary: 'URIs, numbers, times and base64 are in a form that every validator reads.',
    check(entity) {
      const found: Problem[] = [];
      for (const part of entity.parts) {
        for (const attribute of part.element.attributes) {
          const advice = adviceOn(kindOf(attribute), attribute.value);
          if (!advice || (attribute.uri === '' && !ELEMENT_NAMESPACES.has(part.element.uri)))
            continue;
          found.push(
            unreadable(part, `${nameOf(attribute)} of ${part.label}`, attribute.value, advice),
          );
        }
      }
      const checkText = (part: ElementView, kind: string | undefined): void => {
        const advice = adviceOn(kind, part.text);
        if (advice) found.push(unreadable(part, part.label, part.text, advice));
      };
      for (const part of entity.allOf(URI_ELEMENTS))
        checkText(part, part.name === 'md:AffiliateMember' ? 'entityID' : 'anyURI');
      for (const part of entity.all('xenc:KeySize')) checkText(part, 'count');
      for (const part of entity.all('xenc:OAEPparams')) checkText(part, 'base64Binary');
      for (const part of entity.all('saml:AttributeValue')) checkText(part, builtInType(part));
      return found;
    },
  },
  {
    name: 'xsi-type',
    level: 'E',
    fixed: true,
    basis: BASIS,
    summary:
      '`xsi:type` and `xsi:nil` stand only on an attribute value, and the type is a plain one of XML Schema.',
    check: ({ parts }) =>
      parts
        .filter(({ element }) => element.attributes.some(({ uri }) => uri === NS.xsi))
        .flatMap((part) => {
          const type = part.attribute('type', NS.xsi);
          const isPlain = type === undefined || PLAIN_TYPES.includes(builtInType(part) ?? '');
          if (part.name === 'saml:AttributeValue' && isPlain) return [];
          const what = type === undefined ? 'xsi:nil' : `xsi:type=${quoted(type)}`;
          return [
            at(
              part,
              `Validating consumers may refuse ${what} on ${part.label}. Remove the attribute.`,
            ),
          ];
        }),
  },
];
