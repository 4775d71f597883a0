import { foldedBase64 } from '../base/text.js';
import type { Certificate } from '../trust/certificates.js';
import type { PublicKey } from '../trust/keys.js';
import { canonicalForm } from '../xml/canonical.js';
import { NS } from '../xml/namespaces.js';
import { createElement, type XmlElement, type XmlNode } from '../xml/tree.js';
import { ECDSA_SHA_256, ENVELOPED, EXCLUSIVE_C14N, RSA_SHA_256, SHA_256 } from './algorithms.js';

/** A document's root, as a signature names it. */
export interface Reference {
  readonly id: string;
  /** The SHA-256 of the root's exclusive canonical form, in hexadecimal. */
  readonly digest: string;
}

function ds(local: string, ...children: XmlNode[]): XmlElement {
  return createElement(NS.ds, local, {}, children);
}

function algorithm(local: string, uri: string): XmlElement {
  return createElement(NS.ds, local, { Algorithm: uri });
}

function signedInfo({ id, digest }: Reference, key: PublicKey): XmlElement {
  return ds(
    'SignedInfo',
    algorithm('CanonicalizationMethod', EXCLUSIVE_C14N),
    algorithm('SignatureMethod', key.rsa ? RSA_SHA_256 : ECDSA_SHA_256),
    createElement(NS.ds, 'Reference', { URI: `#${id}` }, [
      ds('Transforms', algorithm('Transform', ENVELOPED), algorithm('Transform', EXCLUSIVE_C14N)),
      algorithm('DigestMethod', SHA_256),
      ds('DigestValue', Buffer.from(digest, 'hex').toString('base64')),
    ]),
  );
}

/** The bytes that the token signs for a document: its canonical SignedInfo. */
export function bytesToSign(reference: Reference, key: PublicKey): Buffer {
  return Buffer.from(canonicalForm(signedInfo(reference, key)));
}

/**
 * The whole ds:Signature. KeyInfo holds one certificate and nothing else, because ADFS refuses
 * more.
 */
export function signatureElement(
  reference: Reference,
  certificate: Certificate,
  value: Buffer,
): string {
  return canonicalForm(
    ds(
      'Signature',
      signedInfo(reference, certificate.key),
      ds('SignatureValue', foldedBase64(value)),
      ds('KeyInfo', ds('X509Data', ds('X509Certificate', foldedBase64(certificate.der)))),
    ),
  );
}
