import type { ElementView } from '../rules/element-view.js';
import { quoted, type Repair } from '../rules/rule.js';
import { NS, resolvePrefix } from '../xml/namespaces.js';
import { removeAttributes, removeParts } from './removal.js';

/** The local name of an element's xsi:type, if that is one of XML Schema's own types. */
export function builtInType(part: ElementView): string | undefined {
  const name = part.attribute('type', NS.xsi)?.trim();
  if (name === undefined) return undefined;
  const colon = name.indexOf(':');
  const uri = resolvePrefix(part.element.scope, name.slice(0, Math.max(colon, 0)));
  return uri === NS.xs ? name.slice(colon + 1) : undefined;
}

export const EXTENSION_REPAIRS: readonly Repair[] = [
  {
    name: 'role-descriptor-removed',
    level: 'W',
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
    name: 'key-authority-removed',
    level: 'W',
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
