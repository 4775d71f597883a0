import { NS } from '../xml/namespaces.js';
import { isBlank, isElement, nameOf, type XmlElement, type XmlNode } from '../xml/tree.js';
import { EXCLUSIVE_C14N, PSS_NAMESPACE } from './algorithms.js';

const SIGNED_NAMESPACES: readonly string[] = [NS.ds, EXCLUSIVE_C14N, PSS_NAMESPACE];
const KEY_NAMESPACES: readonly string[] = [NS.ds, NS.dsig11];
const KEY_ATTRIBUTES: readonly string[] = ['Id', 'URI', 'Algorithm'];

/**
 * What each unsigned element may hold: the ways of writing out a key, and none that points
 * elsewhere. A namespace alone would not do, since some consumers look elements up by their local
 * name.
 */
const CHILDREN: ReadonlyMap<string, readonly string[]> = new Map([
  ['Signature', ['SignedInfo', 'SignatureValue', 'KeyInfo']],
  ['KeyInfo', ['KeyName', 'KeyValue', 'X509Data', 'DEREncodedKeyValue']],
  ['KeyValue', ['RSAKeyValue', 'ECKeyValue']],
  ['RSAKeyValue', ['Modulus', 'Exponent']],
  ['ECKeyValue', ['NamedCurve', 'PublicKey']],
  [
    'X509Data',
    ['X509Certificate', 'X509CRL', 'X509Digest', 'X509IssuerSerial', 'X509SKI', 'X509SubjectName'],
  ],
  ['X509IssuerSerial', ['X509IssuerName', 'X509SerialNumber']],
]);

/**
 * No signature covers its own element, so whatever else stood in it could be anybody's. Names the
 * first such thing.
 */
export function strayContentIn(element: XmlElement, signed = false): string | undefined {
  const attribute = element.attributes.find(({ uri, local }) =>
    uri === '' ? !KEY_ATTRIBUTES.includes(local) : uri !== NS.xml,
  );
  if (attribute && !signed) return `the attribute ${nameOf(attribute)} (line ${element.line})`;
  for (const child of element.children) {
    const stray = isElement(child)
      ? strayElement(child, element, signed)
      : strayLeaf(child, element, signed);
    if (stray) return stray;
  }
  return undefined;
}

function strayElement(child: XmlElement, parent: XmlElement, signed: boolean): string | undefined {
  const expected = signed
    ? SIGNED_NAMESPACES.includes(child.uri)
    : KEY_NAMESPACES.includes(child.uri) && CHILDREN.get(parent.local)?.includes(child.local);
  return expected
    ? strayContentIn(child, signed || child.local === 'SignedInfo')
    : `${nameOf(child)} (line ${child.line})`;
}

function strayLeaf(
  child: Exclude<XmlNode, XmlElement>,
  parent: XmlElement,
  signed: boolean,
): string | undefined {
  const where = `in ${nameOf(parent)} (line ${parent.line})`;
  if (typeof child === 'string')
    return !signed && CHILDREN.has(parent.local) && !isBlank(child) ? `text ${where}` : undefined;
  if (child.kind === 'instruction') return signed ? undefined : `a processing instruction ${where}`;
  // A consumer that reads only the first child would take the comment for the value.
  return parent.local === 'DigestValue' || parent.local === 'SignatureValue'
    ? `a comment ${where}`
    : undefined;
}
