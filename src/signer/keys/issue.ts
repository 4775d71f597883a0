// The two structures here have one fixed shape each. A library for X.509 would write them too, but
// would bring several more packages into a process that holds the PIN.
import { hash, randomBytes, X509Certificate } from 'node:crypto';
import { UsageError } from '../../core/base/errors.js';
import { DAY, SECOND } from '../../core/base/time.js';
import { type Certificate, parseCertificate } from '../../core/trust/certificates.js';
import { BIT_STRING, derEncode, derInteger, derSequence, SEQUENCE } from '../../core/trust/der.js';
import type { SigningKey } from '../token/signing-key.js';
import { derOid, SET } from './subject.js';

export interface Validity {
  readonly notBefore: Date;
  readonly notAfter: Date;
}

const DEFAULT_YEARS = 20;

const OCTET_STRING = 0x04;
const UTC_TIME = 0x17;
const GENERALIZED_TIME = 0x18;
const FIELD_0 = 0xa0;
const FIELD_3 = 0xa3;
const NULL = Buffer.from('0500', 'hex');
const CRITICAL = Buffer.from('0101ff', 'hex');

const sequence = (...members: Buffer[]): Buffer => derEncode(SEQUENCE, ...members);

const SHA256_WITH_RSA = sequence(derOid('1.2.840.113549.1.1.11'), NULL);
const ECDSA_WITH_SHA256 = sequence(derOid('1.2.840.10045.4.3.2'));
const EXTENSION_REQUEST = derOid('1.2.840.113549.1.9.14');
const BASIC_CONSTRAINTS = derOid('2.5.29.19');
const KEY_USAGE = derOid('2.5.29.15');
const SUBJECT_KEY_IDENTIFIER = derOid('2.5.29.14');

/** The first bit of KeyUsage, and seven unused. */
const DIGITAL_SIGNATURE = derEncode(BIT_STRING, Buffer.from([7, 0x80]));
/** Not a CA, and only for signatures. */
const END_ENTITY = [
  sequence(BASIC_CONSTRAINTS, CRITICAL, derEncode(OCTET_STRING, sequence())),
  sequence(KEY_USAGE, CRITICAL, derEncode(OCTET_STRING, DIGITAL_SIGNATURE)),
];

/** From `now`, in whole seconds, for `days` or else twenty years. */
export function validityFrom(now: Date, days: number | undefined): Validity {
  const notBefore = new Date(Math.floor(now.getTime() / SECOND) * SECOND);
  const notAfter = new Date(notBefore.getTime() + (days ?? 0) * DAY);
  if (days === undefined) notAfter.setUTCFullYear(notAfter.getUTCFullYear() + DEFAULT_YEARS);
  if (!Number.isInteger(days ?? 0) || !(notAfter > notBefore) || notAfter.getUTCFullYear() > 9999) {
    throw new UsageError(
      'usage',
      '--days must be a whole number, at least 1, that ends before the year 10000.',
    );
  }
  return { notBefore, notAfter };
}

/** A version 3 certificate (RFC 5280, 4.1). OpenSSL has read it and verified its signature. */
export function selfSignedCertificate(
  key: SigningKey,
  subject: Buffer,
  { notBefore, notAfter }: Validity,
): Certificate {
  const { spki } = key.publicKey;
  const version = derEncode(FIELD_0, derInteger(Buffer.from([2])));
  const serialNumber = derInteger(Buffer.from([1, ...randomBytes(16)]));
  const validity = sequence(time(notBefore), time(notAfter));
  const extensions = derEncode(FIELD_3, sequence(...END_ENTITY, keyIdentifier(spki)));
  const der = signed(
    key,
    sequence(version, serialNumber, algorithmOf(key), subject, validity, subject, spki, extensions),
  );
  const certificate = parseCertificate(der);
  const read = new X509Certificate(der);
  if (!certificate || !read.verify(read.publicKey))
    throw new Error('the new certificate does not verify');
  return certificate;
}

/** A PKCS#10 request (RFC 2986, 4), as DER. */
export function certificateRequest(key: SigningKey, subject: Buffer): Buffer {
  const version = derInteger(Buffer.from([0]));
  const wanted = sequence(EXTENSION_REQUEST, derEncode(SET, sequence(...END_ENTITY)));
  return signed(key, sequence(version, subject, key.publicKey.spki, derEncode(FIELD_0, wanted)));
}

function signed(key: SigningKey, content: Buffer): Buffer {
  const signature = key.sign(content);
  const value = key.publicKey.rsa ? signature : ecdsaValue(signature);
  return sequence(content, algorithmOf(key), derEncode(BIT_STRING, Buffer.from([0]), value));
}

function algorithmOf({ publicKey }: SigningKey): Buffer {
  return publicKey.rsa ? SHA256_WITH_RSA : ECDSA_WITH_SHA256;
}

/** A token joins r and s, and X.509 has them as two integers (RFC 5758, 3.2). */
function ecdsaValue(joined: Buffer): Buffer {
  const half = joined.length / 2;
  return sequence(derInteger(joined.subarray(0, half)), derInteger(joined.subarray(half)));
}

/** The SHA-1 of the key's bits (RFC 5280, 4.2.1.2). */
function keyIdentifier(spki: Buffer): Buffer {
  const bits = derSequence(spki)[1]?.content.subarray(1);
  if (!bits) throw new Error('a key that was read has no bits');
  const identifier = derEncode(OCTET_STRING, hash('sha1', bits, 'buffer'));
  return sequence(SUBJECT_KEY_IDENTIFIER, derEncode(OCTET_STRING, identifier));
}

/** The years 1950 to 2049 have two digits (RFC 5280, 4.1.2.5). */
function time(date: Date): Buffer {
  const text = date.toISOString().replace(/[-T:]|\.\d+/g, '');
  const year = date.getUTCFullYear();
  return year >= 1950 && year < 2050
    ? derEncode(UTC_TIME, Buffer.from(text.slice(2)))
    : derEncode(GENERALIZED_TIME, Buffer.from(text));
}
