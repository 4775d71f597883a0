import { sha1 } from '../base/hash.js';
import { decodeBase64 } from '../base/text.js';
import { type Certificate, unwrap } from '../trust/certificates.js';
import { BIT_STRING, derEncode, SEQUENCE } from '../trust/der.js';
import { keyFromSpki, type PublicKey, rsaKey } from '../trust/keys.js';
import { NS } from '../xml/namespaces.js';
import {
  attributeOf,
  childElements,
  childNamed,
  isElement,
  isNamed,
  textOf,
  type XmlElement,
} from '../xml/tree.js';

export type KeyUse = 'signing' | 'encryption' | 'both';

/** One thing in a ds:KeyInfo that a consumer might take a key from. */
export interface KeyMaterial {
  /** An X509Certificate, a KeyValue, a DEREncodedKeyValue, or anything else that stands there, such as a KeyName. */
  readonly element: XmlElement;
  /** Undefined if the element is no key, or does not parse. */
  readonly key?: PublicKey;
  readonly certificate?: Certificate;
}

const EC_PUBLIC_KEY = '06072a8648ce3d0201';
const NAMED_CURVES: ReadonlyMap<string, string> = new Map([
  ['urn:oid:1.2.840.10045.3.1.7', '06082a8648ce3d030107'],
  ['urn:oid:1.3.132.0.34', '06052b81040022'],
  ['urn:oid:1.3.132.0.35', '06052b81040023'],
]);

/** A key without `use` serves both purposes (SAML metadata errata, E62). */
export function useOf(descriptor: XmlElement): KeyUse {
  const use = attributeOf(descriptor, 'use');
  return use === 'signing' || use === 'encryption' ? use : 'both';
}

export function serves(use: KeyUse, purpose: 'signing' | 'encryption'): boolean {
  return use === purpose || use === 'both';
}

/** How Debian's lists of weak keys name an RSA key: the last 80 bits of the SHA-1 of what `openssl rsa -modulus` prints. */
export function debianIdOf({ rsa }: PublicKey): string | undefined {
  return (
    rsa &&
    sha1(`Modulus=${rsa.modulus.toString('hex').toUpperCase().replace(/^0/, '')}\n`).slice(-20)
  );
}

/** The elements that hold a key, whether or not it parses. */
export const KEY_ELEMENTS: ReadonlySet<string> = new Set([
  'X509Certificate',
  'KeyValue',
  'DEREncodedKeyValue',
]);

export type CertificateReader = (base64: string) => Certificate | undefined;

export function certificateFromBase64(base64: string): Certificate | undefined {
  const der = decodeBase64(base64);
  return der && unwrap(der);
}

/** For one entity, which usually repeats each of its few certificates for every role and use. */
export function rememberingReader(): CertificateReader {
  const known = new Map<string, Certificate | undefined>();
  return (base64) =>
    known.get(base64) ?? known.set(base64, certificateFromBase64(base64)).get(base64);
}

/** What stands in the ds:KeyInfo children of an md:KeyDescriptor. */
export function keyMaterialOf(
  descriptor: XmlElement,
  readCertificate: CertificateReader = certificateFromBase64,
): KeyMaterial[] {
  const found: KeyMaterial[] = [];
  for (const info of childElements(descriptor)) {
    if (!isNamed(info, NS.ds, 'KeyInfo')) continue;
    for (const child of childElements(info)) {
      for (const element of isNamed(child, NS.ds, 'X509Data') ? childElements(child) : [child])
        found.push(readKeyMaterial(element, readCertificate));
    }
  }
  return found;
}

export function readKeyMaterial(
  element: XmlElement,
  readCertificate: CertificateReader,
): KeyMaterial {
  if (isNamed(element, NS.ds, 'KeyValue')) return { element, key: keyValue(element) };
  if (isNamed(element, NS.dsig11, 'DEREncodedKeyValue')) {
    const spki = bytesOf(element);
    return { element, key: spki && keyFromSpki(spki) };
  }
  if (!isNamed(element, NS.ds, 'X509Certificate') || element.children.some(isElement))
    return { element };
  const certificate = readCertificate(textOf(element));
  return { element, key: certificate?.key, certificate };
}

function keyValue(element: XmlElement): PublicKey | undefined {
  const [value, more] = childElements(element);
  if (!value || more || childElements(value).length !== 2) return undefined;
  if (isNamed(value, NS.ds, 'RSAKeyValue')) {
    const modulus = bytesOf(childNamed(value, NS.ds, 'Modulus'));
    const exponent = bytesOf(childNamed(value, NS.ds, 'Exponent'));
    return modulus && exponent && rsaKey(modulus, exponent);
  }
  const curve = NAMED_CURVES.get(
    attributeOf(childNamed(value, NS.dsig11, 'NamedCurve'), 'URI') ?? '',
  );
  const point = bytesOf(childNamed(value, NS.dsig11, 'PublicKey'));
  if (!isNamed(value, NS.dsig11, 'ECKeyValue') || !curve || !point) return undefined;
  const algorithm = derEncode(SEQUENCE, Buffer.from(EC_PUBLIC_KEY + curve, 'hex'));
  return keyFromSpki(derEncode(SEQUENCE, algorithm, derEncode(BIT_STRING, Buffer.alloc(1), point)));
}

function bytesOf(element: XmlElement | undefined): Buffer | undefined {
  return element && !element.children.some(isElement) ? decodeBase64(textOf(element)) : undefined;
}
