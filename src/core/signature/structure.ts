import { Refusal, type RefusalCode } from '../base/errors.js';
import { decodeBase64 } from '../base/text.js';
import { type CanonicalMethod, canonicalForm, INCLUSIVE } from '../xml/canonical.js';
import { NS } from '../xml/namespaces.js';
import {
  attributeOf,
  childElements,
  childNamed,
  childrenNamed,
  isNamed,
  textOf,
  type XmlElement,
} from '../xml/tree.js';
import * as algorithms from './algorithms.js';
import { strayContentIn } from './unsigned-content.js';

/** What a root signature claims. Its shape has been checked, and nothing else yet. */
export interface SignatureClaim {
  /** The canonical bytes that `value` signs. */
  readonly signedInfo: Buffer;
  readonly method: algorithms.SignatureMethod;
  readonly value: Buffer;
  /** Whether the reference is the whole document (`URI=""`), with its processing instructions. */
  readonly wholeDocument: boolean;
  readonly canonicalMethod: CanonicalMethod;
  readonly digestHash: string;
  readonly digest: Buffer;
  readonly certificates: readonly Buffer[];
}

const LONGEST_PROBLEM = 300;

/** Reads a root signature, within the profile of SAML core, section 5.4. */
export function readSignature(
  signature: XmlElement,
  root: XmlElement,
  name: string,
): SignatureClaim {
  return new SignatureReader(name).read(signature, root);
}

class SignatureReader {
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  read(signature: XmlElement, root: XmlElement): SignatureClaim {
    this.#refuseForeignContent(signature);
    const [signedInfo, value] = this.#parts(signature, ['SignedInfo', 'SignatureValue'], 'KeyInfo');
    if (childrenNamed(signedInfo, NS.ds, 'Reference').length > 1) {
      this.#refuse('multiple-references', 'has more than one reference; SAML allows exactly one');
    }
    const [c14n, method, reference] = this.#parts(signedInfo, [
      'CanonicalizationMethod',
      'SignatureMethod',
      'Reference',
    ]);
    const signatureMethod = this.#signatureMethod(method);
    const wholeDocument = this.#coversWholeDocument(reference, root);
    const canonicalMethod = this.#transforms(childNamed(reference, NS.ds, 'Transforms'));
    const [, digestMethod, digest] = this.#parts(reference, [
      'Transforms',
      'DigestMethod',
      'DigestValue',
    ]);
    const signedInfoMethod = this.#canonicalMethod(c14n) ?? this.#unsupported(c14n);
    return {
      signedInfo: canonicalSignedInfo(signedInfo, [signature, root], signedInfoMethod),
      method: signatureMethod,
      value: this.#base64(value),
      wholeDocument,
      canonicalMethod,
      digestHash: this.#hash(digestMethod),
      digest: this.#base64(digest),
      certificates: childrenNamed(childNamed(signature, NS.ds, 'KeyInfo'), NS.ds, 'X509Data')
        .flatMap((data) => childrenNamed(data, NS.ds, 'X509Certificate'))
        .flatMap((certificate) => decodeBase64(textOf(certificate)) ?? []),
    };
  }

  #refuseForeignContent(signature: XmlElement): void {
    // What a transform holds is signed, and an unknown transform is refused under its own name.
    const transforms = childNamed(
      childNamed(childNamed(signature, NS.ds, 'SignedInfo'), NS.ds, 'Reference'),
      NS.ds,
      'Transforms',
    );
    if (transforms) this.#transforms(transforms);
    const stray = strayContentIn(signature);
    if (stray)
      this.#refuse('content-in-signature', `holds ${stray}, which has no place in a signature`);
  }

  /** The children of `parent`, which must be exactly these, and perhaps one more. */
  #parts<const Names extends readonly string[]>(
    parent: XmlElement,
    names: Names,
    optional?: string,
  ) {
    const children = childElements(parent);
    const expected = optional && children.length > names.length ? [...names, optional] : names;
    if (
      children.length !== expected.length ||
      children.some((child, at) => !isNamed(child, NS.ds, expected[at] ?? ''))
    ) {
      this.#refuse(
        'malformed-signature',
        `has a ${parent.local} that does not hold ${names.join(', ')}, in that order`,
      );
    }
    return children as { [Index in keyof Names]: XmlElement };
  }

  #coversWholeDocument(reference: XmlElement, root: XmlElement): boolean {
    const uri = attributeOf(reference, 'URI');
    const id = attributeOf(root, 'ID');
    if (uri === '' || (id && uri === `#${id}` && !/[()%\s]/.test(id))) return uri === '';
    return this.#refuse(
      'root-not-covered',
      `refers to ${uri ?? 'nothing'}, which is not the root element`,
    );
  }

  #transforms(transforms: XmlElement | undefined): CanonicalMethod {
    const [first, second, ...more] = transforms ? childElements(transforms) : [];
    const enveloped =
      first &&
      attributeOf(first, 'Algorithm') === algorithms.ENVELOPED &&
      childElements(first).length === 0;
    // With no canonicalisation named, XML Signature (4.4.3.2) implies the inclusive one.
    const method = second ? this.#canonicalMethod(second) : INCLUSIVE;
    const named = [first, second].every((step) => !step || isNamed(step, NS.ds, 'Transform'));
    if (!enveloped || !method || !named || more.length > 0) {
      this.#refuse(
        'unsupported-transform',
        'has transforms other than enveloped-signature and one canonicalisation',
      );
    }
    // A same-document reference drops comments before any transform sees them (4.4.3.3).
    return { ...method, comments: false };
  }

  #canonicalMethod(element: XmlElement): CanonicalMethod | undefined {
    const method = algorithms.CANONICAL_METHODS.get(attributeOf(element, 'Algorithm') ?? '');
    const [list, more] = childElements(element);
    if (!method || more) return undefined;
    if (
      list &&
      !(method.exclusive && isNamed(list, algorithms.EXCLUSIVE_C14N, 'InclusiveNamespaces'))
    )
      return undefined;
    const prefixes = attributeOf(list, 'PrefixList')?.match(/[^ \t\r\n]+/g) ?? [];
    const listed = new Set(prefixes.map((prefix) => (prefix === '#default' ? '' : prefix)));
    return { inclusive: method.exclusive ? listed : 'all', comments: method.comments };
  }

  #signatureMethod(element: XmlElement): algorithms.SignatureMethod {
    const uri = attributeOf(element, 'Algorithm') ?? '';
    if (/hmac/i.test(uri))
      this.#refuse('hmac', 'is an HMAC, which anyone who holds the public key could have made');
    if (uri !== algorithms.RSA_PSS)
      return algorithms.SIGNATURE_METHODS.get(uri) ?? this.#unsupported(element);
    const parameters = childNamed(element, algorithms.PSS_NAMESPACE, 'RSAPSSParams');
    const mask = childNamed(parameters, algorithms.PSS_NAMESPACE, 'MaskGenerationFunction');
    const salt = childNamed(parameters, algorithms.PSS_NAMESPACE, 'SaltLength');
    const [hash = 'sha256', maskHash = hash] = [parameters, mask]
      .map((parent) => childNamed(parent, NS.ds, 'DigestMethod'))
      .map((method) => method && this.#hash(method));
    const plainMask =
      maskHash === hash && (attributeOf(mask, 'Algorithm') ?? algorithms.MGF1) === algorithms.MGF1;
    if (!plainMask || (salt && !/^\s*\d{1,4}\s*$/.test(textOf(salt)))) this.#unsupported(element);
    return { scheme: 'rsa-pss', hash, saltLength: salt && Number(textOf(salt)) };
  }

  #hash(method: XmlElement): string {
    return (
      algorithms.DIGEST_METHODS.get(attributeOf(method, 'Algorithm') ?? '') ??
      this.#unsupported(method)
    );
  }

  #base64(element: XmlElement): Buffer {
    const bytes = childElements(element).length === 0 ? decodeBase64(textOf(element)) : undefined;
    return (
      bytes ?? this.#refuse('malformed-signature', `has a ${element.local} that is not base64`)
    );
  }

  #unsupported(element: XmlElement): never {
    return this.#refuse(
      'unsupported-algorithm',
      `has an unsupported ${element.local}, ${attributeOf(element, 'Algorithm')}`,
    );
  }

  #refuse(code: RefusalCode, problem: string): never {
    const brief = problem.slice(0, LONGEST_PROBLEM);
    throw new Refusal(
      code,
      `The signature of ${this.#name} ${brief}. Do not use the document; tell its publisher.`,
    );
  }
}

/**
 * Inclusive canonicalisation hands the xml: attributes of the ancestors down (Canonical XML 1.0,
 * 2.4).
 */
function canonicalSignedInfo(
  signedInfo: XmlElement,
  ancestors: XmlElement[],
  method: CanonicalMethod,
): Buffer {
  const attributes = [...signedInfo.attributes];
  for (const inherited of method.inclusive === 'all'
    ? ancestors.flatMap((ancestor) => ancestor.attributes)
    : []) {
    const overridden = attributes.some(
      ({ uri, local }) => uri === inherited.uri && local === inherited.local,
    );
    if (inherited.uri === NS.xml && !overridden) attributes.push(inherited);
  }
  return Buffer.from(canonicalForm({ ...signedInfo, attributes }, method));
}
