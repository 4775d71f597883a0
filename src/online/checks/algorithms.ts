import type { ElementView } from '../../core/rules/element-view.js';
import { at, quoted, type Rule } from '../../core/rules/rule.js';
import { NS } from '../../core/xml/namespaces.js';

const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MORE_2007 = 'http://www.w3.org/2007/05/xmldsig-more#';
const SHA2 = ['sha224', 'sha256', 'sha384', 'sha512'];
const SHA3 = ['sha3-224', 'sha3-256', 'sha3-384', 'sha3-512'];
const AES = ['aes128', 'aes192', 'aes256'];

const WEAK: ReadonlySet<string> = new Set([
  `${MORE}md5`,
  `${MORE}rsa-md5`,
  `${MORE}hmac-md5`,
  `${NS.xenc}rsa-1_5`,
]);

const DIGESTS: ReadonlySet<string> = new Set([
  `${NS.ds}sha1`,
  ...['sha224', 'sha384'].map((name) => MORE + name),
  ...['sha256', 'sha384', 'sha512', 'ripemd160'].map((name) => NS.xenc + name),
  ...SHA3.map((name) => MORE_2007 + name),
]);

const SIGNATURES: ReadonlySet<string> = new Set([
  ...['rsa-sha1', 'dsa-sha1', 'hmac-sha1'].map((name) => NS.ds + name),
  `${NS.dsig11}dsa-sha256`,
  ...['ecdsa-sha1', 'rsa-ripemd160', 'hmac-ripemd160'].map((name) => MORE + name),
  ...SHA2.flatMap((hash) => [`${MORE}rsa-${hash}`, `${MORE}ecdsa-${hash}`, `${MORE}hmac-${hash}`]),
  ...['rsa-pss', 'ecdsa-ripemd160'].map((name) => MORE_2007 + name),
  ...['sha1', ...SHA2, ...SHA3].map((hash) => `${MORE_2007}${hash}-rsa-MGF1`),
]);

const CIPHERS: ReadonlySet<string> = new Set([
  ...['tripledes-cbc', 'kw-tripledes', 'rsa-oaep-mgf1p', 'dh'].map((name) => NS.xenc + name),
  ...['rsa-oaep', 'ECDH-ES', 'dh-es'].map((name) => NS.xenc11 + name),
  ...AES.flatMap((aes) => [
    `${NS.xenc}${aes}-cbc`,
    `${NS.xenc}kw-${aes}`,
    `${NS.xenc11}${aes}-gcm`,
  ]),
]);

const KNOWN: ReadonlyMap<string, ReadonlySet<string>> = new Map([
  ['alg:DigestMethod', DIGESTS],
  ['ds:DigestMethod', DIGESTS],
  ['alg:SigningMethod', SIGNATURES],
  ['md:EncryptionMethod', CIPHERS],
  ['xenc11:MGF', new Set(['sha1', ...SHA2].map((hash) => `${NS.xenc11}mgf1${hash}`))],
]);

function algorithmOf(part: ElementView): string {
  return part.attribute('Algorithm') ?? '';
}

function isStray(part: ElementView): boolean {
  return part.element.uri === NS.alg && !(KNOWN.has(part.name) && part.extended);
}

export const ALGORITHM_RULES: readonly Rule[] = [
  {
    name: 'encryption-method-on-signing-key',
    level: 'S',
    basis: 'algsupport 2.3',
    summary: 'A signing-only key lists no EncryptionMethod.',
    check: ({ descriptors }) =>
      descriptors
        .filter(({ part, use }) => use === 'signing' && part.child('md:EncryptionMethod'))
        .map(({ part }) =>
          at(
            part,
            'A key with use="signing" lists md:EncryptionMethod. Move it to an encryption key.',
          ),
        ),
  },
  {
    name: 'algorithm-placement',
    level: 'S',
    basis: 'algsupport 2.4',
    summary:
      'The algsupport elements are DigestMethod and SigningMethod, and stand only in Extensions.',
    check: ({ parts }) =>
      parts
        .filter(isStray)
        .map((part) =>
          at(
            part,
            `${part.label} is out of place. Put alg:DigestMethod and alg:SigningMethod in md:Extensions.`,
          ),
        ),
  },
  {
    name: 'algorithm-unknown',
    level: 'S',
    basis: 'RFC 6931; XML Signature; XML Encryption',
    summary: 'An algorithm is a known one of its kind.',
    check: (entity) =>
      entity
        .allOf(KNOWN.keys())
        .filter(
          (part) => !KNOWN.get(part.name)?.has(algorithmOf(part)) && !WEAK.has(algorithmOf(part)),
        )
        .map((part) =>
          at(
            part,
            `${quoted(algorithmOf(part))} is no known algorithm for ${part.label}. Correct it.`,
          ),
        ),
  },
  {
    name: 'algorithm-weak',
    level: 'S',
    basis: 'RFC 6151; XML Encryption 1.1, 6.1',
    summary: 'Neither MD5 nor RSA 1.5 key transport is offered.',
    check: (entity) =>
      entity
        .allOf(KNOWN.keys())
        .filter((part) => WEAK.has(algorithmOf(part)))
        .map((part) =>
          at(part, `The algorithm ${algorithmOf(part)} is broken. Remove this ${part.label}.`),
        ),
  },
];
