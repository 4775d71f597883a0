import { sha256 } from '../base/hash.js';
import { decodeBase64, detached } from '../base/text.js';
import { keyMaterialOf } from '../entities/entity-keys.js';
import { type Certificate, parseCertificate } from '../trust/certificates.js';
import { derSequence } from '../trust/der.js';
import { describeKey, type KeyDescription, keyFromSpki, type PublicKey } from '../trust/keys.js';
import { isUsualCertificate } from '../trust/usual-certificate.js';
import { NS } from '../xml/namespaces.js';
import { createElement, textOf } from '../xml/tree.js';
import type { ElementView } from './element-view.js';

export interface KeyFacts extends KeyDescription {
  readonly key: PublicKey;
  readonly roca: boolean;
  /** If the key is in a certificate. */
  readonly certificate?: Certificate;
  readonly notAfter?: Date;
  /** The SubjectPublicKeyInfo as it is published, if the key is in one. */
  readonly written?: Buffer;
}

const VERSION_TAG = 0xa0;
const UTC_TIME = 0x17;
const REMEMBERED_CHARACTERS = 1_000_000;

/** Reads each distinct certificate once, for as long as a bounded memory holds it. */
export class KeyReader {
  readonly #certificates = new Map<string, KeyFacts | undefined>();
  #characters = 0;

  /** The certificate with this text, if it was read and is still remembered. */
  remembered(text: string): Certificate | undefined {
    return this.#certificates.get(text)?.certificate;
  }

  read(material: ElementView): KeyFacts | undefined {
    if (material.name !== 'ds:X509Certificate') return keyValueFacts(material);
    if (material.children.length > 0) return undefined;
    const { text } = material;
    const known = this.#certificates.get(text);
    if (known) return known;
    const facts = certificateFacts(text);
    this.#characters += text.length;
    if (this.#characters > REMEMBERED_CHARACTERS) {
      this.#certificates.clear();
      this.#characters = 0;
    } else if (facts) this.#certificates.set(detached(text), facts);
    return facts;
  }
}

function keyValueFacts({ element }: ElementView): KeyFacts | undefined {
  const info = createElement(NS.ds, 'KeyInfo', {}, [element]);
  const key = keyMaterialOf(createElement(NS.md, 'KeyDescriptor', {}, [info]))[0]?.key;
  const isDer = element.local === 'DEREncodedKeyValue';
  return key && factsOf(key, isDer ? decodeBase64(textOf(element)) : undefined);
}

function certificateFacts(base64: string): KeyFacts | undefined {
  const der = decodeBase64(base64);
  const fields = derSequence(derSequence(der)[0]?.whole);
  const [validity, , spki] = fields.slice(fields[0]?.tag === VERSION_TAG ? 4 : 3);
  const key = spki && keyFromSpki(spki.whole);
  if (!der || !key || !(isUsualCertificate(der) || parseCertificate(der))) return undefined;
  const end = derSequence(validity?.whole)[1];
  return factsOf(
    key,
    spki.whole,
    { der, fingerprint: sha256(der), key },
    end && timeOf(end.tag, end.content.toString('latin1')),
  );
}

function factsOf(
  key: PublicKey,
  written?: Buffer,
  certificate?: Certificate,
  notAfter?: Date,
): KeyFacts {
  const { type, bits, algorithm } = describeKey(key);
  return {
    key,
    type,
    bits,
    algorithm,
    certificate,
    notAfter,
    written,
    roca: key.rsa !== undefined && hasRocaFingerprint(key.rsa.modulus),
  };
}

/** RFC 5280, 4.1.2.5. */
function timeOf(tag: number, text: string): Date | undefined {
  const century = tag !== UTC_TIME ? '' : text < '50' ? '20' : '19';
  const digits = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)Z$/.exec(century + text);
  if (!digits) return undefined;
  const field = (index: number): number => Number(digits[index]);
  return new Date(Date.UTC(field(1), field(2) - 1, field(3), field(4), field(5), field(6)));
}

const ROCA_PRIMES = [
  11, 13, 17, 19, 37, 53, 61, 71, 73, 79, 97, 103, 107, 109, 127, 151, 157, 3, 5, 7, 23, 29, 31, 41,
  43, 47, 59, 67, 83, 89, 101, 113, 131, 137, 139, 149, 163, 167,
];

/** A modulus from the flawed library (CVE-2017-15361) is a power of 65537 modulo each of the small primes. */
function hasRocaFingerprint(modulus: Buffer): boolean {
  return ROCA_PRIMES.every((prime) => {
    let remainder = 0;
    for (let index = 0; index < modulus.length; index++)
      remainder = (remainder * 256 + (modulus[index] ?? 0)) % prime;
    let power = 1;
    do {
      if (power === remainder) return true;
      power = (power * 65537) % prime;
    } while (power !== 1);
    return false;
  });
}
