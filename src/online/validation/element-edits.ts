import { FIXED_PREFIXES, NS, type Scope } from '../../core/xml/namespaces.js';
import { childNamed, createElement, isElement, type XmlElement } from '../../core/xml/tree.js';
import { copyOf } from './published-text.js';

const NAME = /^(?:\{([^{}\s]+)\}|([^:]+):)?((?!xmlns$)[\p{L}_][\p{L}\p{N}_.-]*)$/u;
/** So that an xsi:type may use the published prefixes. */
const PUBLISHED_SCOPE: Scope = { declared: new Map(Object.entries(NS)), parent: undefined };

/** Reads a name as an operator writes it: `md:Organization`, `{urn:example}Name` or `contactType`. */
export function resolveName(name: string): { uri: string; local: string } {
  const [, uri = '', prefix, local] = NAME.exec(name) ?? [];
  if (local === undefined) throw new RangeError(`"${name}" is no XML name`);
  if (prefix === undefined) return { uri, local };
  if (!Object.hasOwn(NS, prefix))
    throw new RangeError(`the prefix of ${name} is none of ${Object.keys(NS).join(', ')}`);
  return { uri: NS[prefix as keyof typeof NS], local };
}

export function newElement(
  name: string,
  attributes: Readonly<Record<string, string | number | boolean | undefined>>,
  children: readonly (XmlElement | string)[],
): XmlElement {
  const { uri, local } = resolveName(name);
  if (uri === '') throw new RangeError(`the element ${name} needs a prefix, such as md:`);
  if (typeof attributes !== 'object' || Array.isArray(attributes) || isXmlElement(attributes))
    throw new TypeError(
      `the attributes of ${name} must come before its children; give {} for none`,
    );
  if (!children.every((child) => typeof child === 'string' || isXmlElement(child)))
    throw new TypeError(`a child of ${name} is neither an element nor a string`);
  const element = createElement(uri, local, {}, [...children]);
  element.scope = PUBLISHED_SCOPE;
  for (const [key, value] of Object.entries(attributes)) {
    const attribute = resolveName(key);
    const prefix = FIXED_PREFIXES.get(attribute.uri) ?? '';
    if (value !== undefined) element.attributes.push({ ...attribute, prefix, value: `${value}` });
  }
  return element;
}

/** A module is plain JavaScript, and may pass anything. */
function isXmlElement(value: unknown): value is XmlElement {
  return (value as XmlElement | undefined)?.kind === 'element';
}

const ROLE = ['Extensions', 'KeyDescriptor', 'Organization', 'ContactPerson'];
const SSO_ROLE = [
  ...ROLE,
  'ArtifactResolutionService',
  'SingleLogoutService',
  'ManageNameIDService',
  'NameIDFormat',
];
const QUERY_ROLE_END = ['AssertionIDRequestService', 'NameIDFormat'];

/** The order of each md element's children in the SAML metadata schema. `*` stands for all others. */
const CHILD_ORDER: Readonly<Record<string, readonly string[]>> = {
  EntityDescriptor: [
    'Extensions',
    '*',
    'Organization',
    'ContactPerson',
    'AdditionalMetadataLocation',
  ],
  IDPSSODescriptor: [
    ...SSO_ROLE,
    'SingleSignOnService',
    'NameIDMappingService',
    'AssertionIDRequestService',
    'AttributeProfile',
    'Attribute',
  ],
  SPSSODescriptor: [...SSO_ROLE, 'AssertionConsumerService', 'AttributeConsumingService'],
  AttributeAuthorityDescriptor: [
    ...ROLE,
    'AttributeService',
    ...QUERY_ROLE_END,
    'AttributeProfile',
    'Attribute',
  ],
  AuthnAuthorityDescriptor: [...ROLE, 'AuthnQueryService', ...QUERY_ROLE_END],
  PDPDescriptor: [...ROLE, 'AuthzService', ...QUERY_ROLE_END],
  RoleDescriptor: ROLE,
  AffiliationDescriptor: ['Extensions', 'AffiliateMember', 'KeyDescriptor'],
  Organization: ['Extensions', 'OrganizationName', 'OrganizationDisplayName', 'OrganizationURL'],
  ContactPerson: [
    'Extensions',
    'Company',
    'GivenName',
    'SurName',
    'EmailAddress',
    'TelephoneNumber',
  ],
  AttributeConsumingService: ['ServiceName', 'ServiceDescription', 'RequestedAttribute'],
  KeyDescriptor: ['KeyInfo', 'EncryptionMethod'],
};

/** Empty, these are against the schema or against the profile that defines them. */
const CONTAINERS = ['md:Extensions', 'mdattr:EntityAttributes', 'mdui:UIInfo', 'mdui:DiscoHints'];

/** The methods of `EditableEntity` say what these three do. */
export function addElement(
  entity: XmlElement,
  parent: XmlElement,
  element: XmlElement,
): XmlElement {
  ancestorsOf(entity, parent);
  const order = (parent.uri === NS.md && CHILD_ORDER[parent.local]) || [];
  const copy = copyFor(element, parent);
  if (order.includes('Extensions') && copy.uri !== NS.md && copy.uri !== NS.saml) {
    const extensions =
      childNamed(parent, NS.md, 'Extensions') ??
      addElement(entity, parent, createElement(NS.md, 'Extensions'));
    return addElement(entity, extensions, copy);
  }
  const rankOf = ({ local }: XmlElement): number =>
    [order.indexOf(local), order.indexOf('*')].find((rank) => rank >= 0) ?? order.length;
  const next = parent.children.findIndex((one) => isElement(one) && rankOf(one) > rankOf(copy));
  parent.children.splice(next < 0 ? parent.children.length : next, 0, copy);
  return copy;
}

export function replaceElement(
  entity: XmlElement,
  element: XmlElement,
  replacement: XmlElement,
): XmlElement {
  const { children } = parentOf(entity, element);
  const copy = copyFor(replacement, element);
  children[children.indexOf(element)] = copy;
  return copy;
}

export function removeElement(entity: XmlElement, element: XmlElement): void {
  const parent = parentOf(entity, element);
  parent.children = parent.children.filter((child) => child !== element);
  const isContainer = CONTAINERS.includes(`${FIXED_PREFIXES.get(parent.uri)}:${parent.local}`);
  if (isContainer && !parent.children.some(isElement)) removeElement(entity, parent);
}

/** A module may use one element for many entities. Findings about the copy get the line of `place`. */
function copyFor(element: XmlElement, place: XmlElement): XmlElement {
  if (!isXmlElement(element)) throw new TypeError('what is put in must be an element; use create');
  return copyOf(element, place.line);
}

function parentOf(entity: XmlElement, element: XmlElement): XmlElement {
  const parent = ancestorsOf(entity, element).at(-1);
  if (!parent) throw new RangeError('an edit cannot remove or replace the entity itself');
  return parent;
}

/** From the entity down to the element's parent. Throws if the element is not in the entity. */
function ancestorsOf(entity: XmlElement, element: XmlElement): XmlElement[] {
  const search = (from: XmlElement): XmlElement[] | undefined => {
    if (from === element) return [];
    for (const child of from.children) {
      const rest = isElement(child) && search(child);
      if (rest) return [from, ...rest];
    }
    return undefined;
  };
  const ancestors = search(entity);
  if (ancestors) return ancestors;
  throw new RangeError(`${isXmlElement(element) ? element.local : element} is not in the entity`);
}
