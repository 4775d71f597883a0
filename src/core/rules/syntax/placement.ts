import { NS } from '../../xml/namespaces.js';
import type { ElementView } from '../element-view.js';

/** Local names that the signer refuses below an entity, in any namespace. */
export const ROOT_ONLY: ReadonlySet<string> = new Set([
  'EntityDescriptor',
  'EntitiesDescriptor',
  'Signature',
  'PublicationInfo',
]);

/** Shibboleth has checks for every element of these namespaces, so only those that metadata needs are let through. */
const RESTRICTED: ReadonlySet<string> = new Set([NS.ds, NS.dsig11, NS.saml, NS.xenc, NS.xenc11]);
const PLACES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    'md:KeyDescriptor': ['ds:KeyInfo'],
    'ds:KeyInfo': ['ds:X509Data', 'ds:KeyValue', 'ds:KeyName', 'dsig11:DEREncodedKeyValue'],
    'ds:X509Data': ['ds:X509Certificate', 'ds:X509SubjectName'],
    'ds:KeyValue': ['ds:RSAKeyValue', 'dsig11:ECKeyValue'],
    'ds:RSAKeyValue': ['ds:Modulus', 'ds:Exponent'],
    'dsig11:ECKeyValue': ['dsig11:NamedCurve', 'dsig11:PublicKey'],
    'md:EncryptionMethod': ['xenc:KeySize', 'xenc:OAEPparams', 'xenc11:MGF', 'ds:DigestMethod'],
    'saml:AttributeValue': ['saml:NameID'],
  }).flatMap(([parent, children]) => children.map((child) => [child, parent] as const)),
);

export function isMisplaced({ element, name, parent }: ElementView): boolean {
  if (!parent) return false;
  if (element.uri === NS.md) return parent.element.uri !== NS.md;
  if (!RESTRICTED.has(element.uri) || name === 'saml:Attribute') return false;
  if (name === 'saml:AttributeValue')
    return parent.name !== 'saml:Attribute' && parent.name !== 'md:RequestedAttribute';
  return PLACES.get(name) !== parent.name;
}
