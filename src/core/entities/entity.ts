import { NS } from '../xml/namespaces.js';
import {
  attributeOf,
  childElements,
  childNamed,
  childrenNamed,
  isNamed,
  textOf,
  walk,
  type XmlElement,
} from '../xml/tree.js';

export type Role = 'idp' | 'sp' | 'aa' | 'authn' | 'pdp' | 'affiliation' | 'other';

export interface RoleElement {
  readonly role: Role;
  readonly element: XmlElement;
}

export interface EntityAttribute {
  readonly name: string;
  readonly value: string;
}

export const URI_NAME_FORMAT = 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri';

const ROLES: ReadonlyMap<string, Role> = new Map([
  ['IDPSSODescriptor', 'idp'],
  ['SPSSODescriptor', 'sp'],
  ['AttributeAuthorityDescriptor', 'aa'],
  ['AuthnAuthorityDescriptor', 'authn'],
  ['PDPDescriptor', 'pdp'],
  ['AffiliationDescriptor', 'affiliation'],
  ['RoleDescriptor', 'other'],
]);

export function entityIdOf(entity: XmlElement): string {
  return attributeOf(entity, 'entityID') ?? '';
}

export function roleOf(element: XmlElement): Role | undefined {
  return element.uri === NS.md ? ROLES.get(element.local) : undefined;
}

export function rolesOf(entity: XmlElement): RoleElement[] {
  return childElements(entity).flatMap((element) => {
    const role = roleOf(element);
    return role ? [{ role, element }] : [];
  });
}

/** Whether a role issues assertions, so that its signing key speaks for users. */
export function issuesAssertions(role: string): boolean {
  return role === 'idp' || role === 'aa' || role === 'authn';
}

/** The extensions of one kind on an entity, a role or a group. */
export function extensionsOf(
  parent: XmlElement | undefined,
  uri: string,
  local: string,
): XmlElement[] {
  return childrenNamed(childNamed(parent, NS.md, 'Extensions'), uri, local);
}

/** The one registration authority that an entity should have, or all that it does. */
export function registrarsOf(entity: XmlElement): string[] {
  const infos = extensionsOf(entity, NS.mdrpi, 'RegistrationInfo');
  return [...new Set(infos.map((info) => attributeOf(info, 'registrationAuthority') ?? ''))];
}

/** Every value of every saml:Attribute below an mdattr:EntityAttributes, also inside an assertion. */
export function attributesIn(container: XmlElement): EntityAttribute[] {
  const found: EntityAttribute[] = [];
  walk(container, (element) => {
    if (!isNamed(element, NS.saml, 'Attribute')) return;
    const name = attributeOf(element, 'Name') ?? '';
    const values = childrenNamed(element, NS.saml, 'AttributeValue').map((value) =>
      textOf(value).trim(),
    );
    for (const value of values.length > 0 ? values : ['']) found.push({ name, value });
  });
  return found;
}

export function entityAttributesOf(entity: XmlElement): EntityAttribute[] {
  return extensionsOf(entity, NS.mdattr, 'EntityAttributes').flatMap(attributesIn);
}

export function languageOf(element: XmlElement): string | undefined {
  return attributeOf(element, 'lang', NS.xml);
}

/** What people call the entity: its mdui name, else its organisation's; in English if it has that. */
export function displayNameOf(entity: XmlElement): string | undefined {
  const shown = rolesOf(entity)
    .flatMap(({ element }) => extensionsOf(element, NS.mdui, 'UIInfo'))
    .flatMap((info) => childrenNamed(info, NS.mdui, 'DisplayName'));
  const names =
    shown.length > 0
      ? shown
      : childrenNamed(childNamed(entity, NS.md, 'Organization'), NS.md, 'OrganizationDisplayName');
  const name = names.find((candidate) => languageOf(candidate) === 'en') ?? names[0];
  return name && textOf(name).trim();
}

/** The role that something stands in, or 'entity' if it stands outside them all. */
export type Holder = Role | 'entity';

export const ROLE_NAMES: Readonly<Record<Holder, string>> = {
  idp: 'IdP',
  sp: 'SP',
  aa: 'attribute authority',
  authn: 'authentication authority',
  pdp: 'policy decision point',
  affiliation: 'affiliation',
  other: 'other role',
  entity: 'entity',
};

export function describeRoles(roles: Iterable<Holder>): string {
  return [...new Set(roles)].map((role) => ROLE_NAMES[role]).join(', ');
}
