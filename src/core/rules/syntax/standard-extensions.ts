import { parseTime } from '../../base/time.js';
import { EXTENSION_NS, EXTENSION_PREFIXES, NS } from '../../xml/namespaces.js';
import type { XmlAttribute } from '../../xml/tree.js';
import type { ElementView } from '../element-view.js';
import {
  BOOLEAN,
  BOOLEAN_ATTRIBUTES,
  INTEGER_ATTRIBUTES,
  LANGUAGE_TAG,
  TIME_ATTRIBUTES,
  URI_ATTRIBUTES,
} from '../vocabulary.js';
import { ROOT_ONLY } from './placement.js';
import { faultInUri } from './uris.js';

// These extensions are published unasked, so nothing in one may upset a validating consumer, a verifier or the signer.

const { cie, eidas, fpa, saml1md, spid, ti } = EXTENSION_NS;
/** Consumers hold no schema for these. They do for those of OASIS, so there each name and value is checked. */
const OPEN: ReadonlySet<string> = new Set([cie, eidas, fpa, spid, ti]);

const isBoolean = (value: string): boolean => BOOLEAN.test(value);
const OASIS_ATTRIBUTES: ReadonlyMap<string, (value: string) => boolean> = new Map([
  ['aslo:supportsAsynchronous', isBoolean],
  ['cb:supportsChannelBindings', () => true],
  [
    'ext:LastModified',
    (value) =>
      /^[1-9]\d{3}-\d\d-\d\dT(?!24)\d\d:\d\d:[0-5]\d(?:\.\d{1,9})?Z$/.test(value) &&
      !!parseTime(value),
  ],
  ['ext:OriginalIssuer', (value) => !faultInUri(value)],
  ['req-attr:supportsRequestedAttributes', isBoolean],
  ['thrpty:supportsRespondTo', isBoolean],
  ['x500:Encoding', () => true],
]);

/** Names that some consumers act on whatever their namespace, and names that xmldom cannot hold. */
const RESERVED: ReadonlySet<string> = new Set([
  ...ROOT_ONLY,
  ...['AffiliateMember', 'Attribute', 'EntityAttributes', 'KeyAuthority', 'KeyDescriptor', 'Scope'],
  ...['Binding', 'Location'],
  ...Object.getOwnPropertyNames(Object.prototype),
]);
/** Names whose values `value-syntax` and `empty-value` judge in any namespace. */
const CHECKED_ANYWHERE: ReadonlySet<string> = new Set([
  ...URI_ATTRIBUTES,
  ...INTEGER_ATTRIBUTES,
  ...TIME_ATTRIBUTES,
  'entityID',
  'protocolSupportEnumeration',
  'publisher',
  'Name',
  'lang',
]);
/** The elements that take both md:Extensions and attributes of other namespaces. */
const HOLDERS = /^md:(?:(?!Key)\w+Descriptor|ContactPerson|Organization)$/;
const DEEPEST = 16;
const MOST_ATTRIBUTES = 32;

function isPlainName(local: string): boolean {
  return /^(?!xml)[a-z][\w.-]*$/i.test(local) && !RESERVED.has(local);
}

/** Any other md:Extensions is against the schema, and goes once it is empty. */
function isExtensionsInPlace(part: ElementView): boolean {
  const { name, parent, element } = part;
  if (name !== 'md:Extensions' || parent?.children[0] !== part || element.attributes.length > 0)
    return false;
  return HOLDERS.test(parent.name) && parent.children[1]?.name !== name && !part.hasText;
}

/** An element in no namespace counts as part of the one around it, as in a schema with unqualified children. */
export function owningNamespace({ element, parent }: ElementView): string {
  return element.uri === '' && parent ? owningNamespace(parent) : element.uri;
}

export function isStandardElement(part: ElementView): boolean {
  const {
    element: { uri, local, attributes },
    parent,
  } = part;
  if (!parent || !(isExtensionsInPlace(parent) || OPEN.has(owningNamespace(parent)))) return false;
  if (uri === saml1md) {
    const isBare = attributes.length + part.children.length === 0;
    return local === 'SourceID' && isBare && /^[a-f0-9]{40}$/.test(part.text);
  }
  return (
    OPEN.has(owningNamespace(part)) &&
    isPlainName(local) &&
    part.depth <= DEEPEST &&
    attributes.length <= MOST_ATTRIBUTES
  );
}

/** For an attribute in one of the standard namespaces, or on an element in one. */
export function isStandardAttribute(
  { uri, local, value }: XmlAttribute,
  part: ElementView,
): boolean {
  const inExtension = OPEN.has(owningNamespace(part));
  if (uri === NS.xml) return local === 'lang' && LANGUAGE_TAG.test(value);
  if (BOOLEAN_ATTRIBUTES.has(local) && !isBoolean(value)) return false;
  if (uri === '') return inExtension && isPlainName(local);
  if (!inExtension && !takesForeignAttributes(part)) return false;
  if (OPEN.has(uri)) return isPlainName(local) && !CHECKED_ANYWHERE.has(local);
  return OASIS_ATTRIBUTES.get(`${EXTENSION_PREFIXES.get(uri)}:${local}`)?.(value.trim()) ?? false;
}

function takesForeignAttributes(part: ElementView): boolean {
  const { name, element } = part;
  if (HOLDERS.test(name) || name === 'saml:Attribute' || name === 'md:RequestedAttribute')
    return true;
  return element.uri === NS.md && part.attribute('Binding') !== undefined;
}
