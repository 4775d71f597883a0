import { FIXED_PREFIXES, NS } from '../../core/xml/namespaces.js';
import { childNamed, createElement, isElement, type XmlElement } from '../../core/xml/tree.js';
import { isXmlElement } from './new-element.js';
import { copyOf } from './published-text.js';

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
