import { NS, resolvePrefix } from '../../xml/namespaces.js';
import { nameOf, type XmlAttribute } from '../../xml/tree.js';
import type { Part } from '../part.js';
import { quoted, type Repair } from '../rule.js';
import { ATTRIBUTE_NAMESPACES, ELEMENT_NAMESPACES } from '../vocabulary.js';
import { removeAttributes, removeParts } from './removal.js';

/** Where the schema takes no extension, a foreign element is a misspelt namespace, and validation must see it. */
function takesExtensions(part: Part): boolean {
  return (
    part.element.uri !== NS.md ||
    part.name === 'md:Extensions' ||
    part.name === 'md:EncryptionMethod' ||
    part.attribute('Binding') !== undefined
  );
}

function isForeign(part: Part, allowed: readonly string[]): boolean {
  const { uri } = part.element;
  if (ELEMENT_NAMESPACES.has(uri) || allowed.includes(uri) || !part.parent) return false;
  const inAllowedExtension = ({ element }: Part): boolean =>
    !ELEMENT_NAMESPACES.has(element.uri) && allowed.includes(element.uri);
  return takesExtensions(part.parent) && !(uri === '' && part.within(inAllowedExtension));
}

function isForeignAttribute({ uri, local }: XmlAttribute, allowed: readonly string[]): boolean {
  // Those of xml and xsi have repairs of their own.
  if (uri === '' || uri === NS.xml || uri === NS.xsi || local.toLowerCase() === 'id') return false;
  return !ATTRIBUTE_NAMESPACES.has(uri) && !allowed.includes(uri);
}

/** The local name of an element's xsi:type, if that is one of XML Schema's own types. */
export function builtInType(part: Part): string | undefined {
  const name = part.attribute('type', NS.xsi)?.trim();
  if (name === undefined) return undefined;
  const colon = name.indexOf(':');
  const uri = resolvePrefix(part.element.scope, name.slice(0, Math.max(colon, 0)));
  return uri === NS.xs ? name.slice(colon + 1) : undefined;
}

export const EXTENSION_REPAIRS: readonly Repair[] = [
  {
    name: 'role-descriptor-removed',
    level: 'repair',
    basis: 'SAML metadata 2.4.1',
    summary: '`RoleDescriptor` (WS-Federation, from ADFS and Entra) is removed.',
    apply: (entity) =>
      removeParts(
        entity,
        entity.all('md:RoleDescriptor'),
        (part) =>
          `Removed an md:RoleDescriptor of type ${quoted(part.attribute('type', NS.xsi) ?? '')}, which validating consumers refuse.`,
      ),
  },
  {
    name: 'signature-removed',
    level: 'repair',
    basis: 'SAML metadata 3',
    summary: "An entity's own signatures are removed, on roles too.",
    apply: (entity) =>
      removeParts(
        entity,
        entity.all('ds:Signature'),
        ({ parent }) => `Removed the signature of ${parent?.label}.`,
      ),
  },
  {
    name: 'extension-removed',
    level: 'repair',
    basis: 'Federation practice',
    summary:
      'Elements and attributes in namespaces that are not on the list are removed, at any depth.',
    apply: (entity, { extensions = [] }) => [
      ...removeParts(
        entity,
        entity.parts.filter((part) => isForeign(part, extensions)),
        ({ label, element }) =>
          `Removed ${label}: the namespace ${quoted(element.uri)} is not published.`,
      ),
      ...removeAttributes(
        entity.parts,
        (attribute, part) => isForeignAttribute(attribute, extensions) && !part.removed,
        (attribute) =>
          `Removed the attribute ${nameOf(attribute)}: the namespace ${quoted(attribute.uri)} is not published.`,
      ),
    ],
  },
  {
    name: 'key-authority-removed',
    level: 'repair',
    basis: 'Metadata Interoperability Profile',
    summary: '`shibmd:KeyAuthority` is removed: it would make consumers trust whatever a CA signs.',
    apply: (entity) =>
      removeParts(
        entity,
        entity.all('shibmd:KeyAuthority'),
        () => 'Removed shibmd:KeyAuthority. Only keys in an md:KeyDescriptor are trusted.',
      ),
  },
  {
    name: 'string-type-removed',
    level: 'repair',
    basis: 'Exclusive XML Canonicalization 1.3',
    summary:
      '`xsi:type="xs:string"` is removed from attribute values: no signature covers the prefix in it.',
    apply: (entity) =>
      removeAttributes(
        entity.all('saml:AttributeValue'),
        ({ uri, local }, part) =>
          uri === NS.xsi && local === 'type' && builtInType(part) === 'string',
        () => 'Removed xsi:type="xs:string" from a saml:AttributeValue.',
      ),
  },
];
