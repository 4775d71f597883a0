import { createPublicKey } from 'node:crypto';
import { decodeBase64 } from '../base/text.js';
import { parseCertificate } from '../trust/certificates.js';
import { derSequence } from '../trust/der.js';
import { keyFromSpki, type PublicKey, rsaKey } from '../trust/keys.js';
import { NS } from '../xml/namespaces.js';
import {
  attributeOf,
  childElements,
  isBlank,
  nameOf,
  textOf,
  walk,
  type XmlElement,
} from '../xml/tree.js';
import { hasSigned } from './signer-check.js';
import type { SignatureClaim } from './structure.js';

interface Shape {
  /** Of XML Signature 1.0, unless given. */
  readonly uri?: string;
  /** The one attribute that it may have. Any but Id is required. */
  readonly attribute?: 'Id' | 'URI' | 'Algorithm';
  /** Of its text, or of its children's names, joined by spaces. */
  readonly holds: (content: string) => boolean;
  /** The key that it writes out, if that can be read. */
  readonly key?: (...parts: Buffer[]) => PublicKey | undefined;
}

const something = (content: string): boolean => !isBlank(content);
const base64 = (content: string): boolean => something(content) && Boolean(decodeBase64(content));
const exactly = (names: string) => (content: string) => content === names;

/** The unsigned parts of a signature, as its schema has them and as consumers can load them. */
const SHAPES: Readonly<Record<string, Shape>> = {
  Signature: { attribute: 'Id', holds: something },
  SignatureValue: { attribute: 'Id', holds: something },
  KeyInfo: { attribute: 'Id', holds: something },
  KeyName: { holds: something },
  KeyValue: { holds: (names) => /^\w+$/.test(names) },
  RSAKeyValue: { holds: exactly('Modulus Exponent'), key: rsaKey },
  Modulus: { holds: base64 },
  Exponent: { holds: base64 },
  ECKeyValue: {
    uri: NS.dsig11,
    attribute: 'Id',
    holds: exactly('NamedCurve PublicKey'),
    key: (_, point) => ecKey(point),
  },
  NamedCurve: { uri: NS.dsig11, attribute: 'URI', holds: exactly('') },
  PublicKey: { uri: NS.dsig11, holds: base64 },
  DEREncodedKeyValue: { uri: NS.dsig11, attribute: 'Id', holds: base64, key: keyFromSpki },
  X509Data: { holds: something },
  X509Certificate: {
    holds: (text) => isBlank(text) || Boolean(parseCertificate(decodeBase64(text))),
  },
  X509CRL: { holds: (text) => derSequence(decodeBase64(text)).length === 3 },
  X509Digest: { uri: NS.dsig11, attribute: 'Algorithm', holds: base64 },
  X509IssuerSerial: { holds: exactly('X509IssuerName X509SerialNumber') },
  X509IssuerName: { holds: something },
  X509SerialNumber: { holds: (text) => /^[ \t\r\n]*[+-]?\d+[ \t\r\n]*$/.test(text) },
  X509SKI: { holds: base64 },
  X509SubjectName: { holds: something },
};

/** An xs:ID, in the characters on which all parsers agree. */
const ID = /^ *[A-Za-z_][\w.-]* *$/;
const CURVES: Readonly<Record<number, string>> = { 32: 'P-256', 48: 'P-384', 66: 'P-521' };

/**
 * Names the first unsigned thing in a signature for which xmlsec1 or Shibboleth would refuse the
 * document. Anyone could add it on the way, to have a copy installed that consumers cannot load.
 */
export function unusableContentIn(
  signature: XmlElement,
  claim: SignatureClaim,
): string | undefined {
  const [signedInfo, value, keyInfo] = childElements(signature);
  const [signed, keyParts] = [elementsIn(signedInfo), elementsIn(keyInfo)];
  const outer = [signature, ...elementsIn(value)];
  const cdata = [...outer, ...signed].find(({ hasCdata }) => hasCdata);
  if (cdata) return `a CDATA section in ${nameOf(cdata)}`;
  const ids = [...outer, ...signed, ...keyParts].flatMap(
    (one) => attributeOf(one, 'Id')?.trim() ?? [],
  );
  if (new Set(ids).size < ids.length) return 'one Id twice';
  for (const element of [...outer, ...keyParts]) {
    const problem = misshapen(element, claim);
    if (problem) return problem;
  }
  return undefined;
}

function elementsIn(top: XmlElement | undefined): XmlElement[] {
  const elements: XmlElement[] = [];
  if (top) walk(top, (element) => elements.push(element));
  return elements;
}

function misshapen(element: XmlElement, claim: SignatureClaim): string | undefined {
  const shape = SHAPES[element.local];
  const name = nameOf(element);
  if (!shape || element.uri !== (shape.uri ?? NS.ds)) return `a ${name} in the wrong namespace`;
  const { attribute, holds, key } = shape;
  const stray = element.attributes.find(({ uri, local }) => uri !== '' || local !== attribute);
  if (stray) return `the attribute ${nameOf(stray)} on ${name}`;
  const value = attribute && attributeOf(element, attribute);
  if (attribute === 'Id' ? !ID.test(value ?? 'none') : attribute && !value)
    return `a ${name} without a valid ${attribute}`;
  const children = childElements(element);
  const content =
    children.length > 0 ? children.map(({ local }) => local).join(' ') : textOf(element);
  if (!holds(content)) return `a ${name} that is empty or malformed`;
  if (!key) return undefined;
  const parts = children.length > 0 ? children : [element];
  const stated = key(...parts.map((part) => decodeBase64(textOf(part)) ?? Buffer.of()));
  return stated && hasSigned(stated, claim)
    ? undefined
    : `a ${name} that is not the key that made it`;
}

function ecKey(point: Buffer): PublicKey | undefined {
  const size = (point.length - 1) / 2;
  const [x, y] = [1, 1 + size].map((at) => point.toString('base64url', at, at + size));
  try {
    const key = createPublicKey({ format: 'jwk', key: { kty: 'EC', crv: CURVES[size], x, y } });
    return keyFromSpki(key.export({ format: 'der', type: 'spki' }));
  } catch {
    return undefined;
  }
}
