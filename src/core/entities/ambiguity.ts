import { shortened } from '../base/text.js';
import { FIXED_PREFIXES, NS } from '../xml/namespaces.js';
import {
  childElements,
  childrenNamed,
  isElement,
  type XmlAttribute,
  type XmlElement,
} from '../xml/tree.js';

const BOOLEANS: ReadonlySet<string> = new Set([
  'regexp',
  'isRequired',
  'isDefault',
  'AuthnRequestsSigned',
  'WantAssertionsSigned',
  'WantAuthnRequestsSigned',
]);

/**
 * Says how consumers would read an element differently from its summary, if they would. Of a value with an element in
 * it, one takes all the text and another only the start. Of two Extensions, one takes the first and another the last.
 * Of a boolean such as "t", Shibboleth without validation reads the first letter, and others take it for false.
 */
export function ambiguityIn(element: XmlElement): string | undefined {
  const { local } = element;
  const values =
    local === 'Attribute'
      ? childElements(element)
      : local === 'Scope' || local === 'AffiliateMember'
        ? [element]
        : [];
  if (values.some(({ children }) => children.some(isElement))) return 'an element inside its value';
  const unclear =
    FIXED_PREFIXES.has(element.uri) &&
    local !== 'AttributeValue' &&
    element.attributes.find(isUnclear);
  if (unclear) return `${unclear.local}="${shortened(unclear.value, 20)}"`;
  const isRoleOrEntity = local.endsWith('Descriptor') && element.uri === NS.md;
  return isRoleOrEntity && childrenNamed(element, NS.md, 'Extensions').length > 1
    ? 'two Extensions'
    : undefined;
}

function isUnclear({ uri, local, value }: XmlAttribute): boolean {
  if (uri !== '') return false;
  return BOOLEANS.has(local)
    ? !/^(?:true|false|1|0)$/.test(value)
    : local === 'use' && value !== 'signing' && value !== 'encryption';
}
