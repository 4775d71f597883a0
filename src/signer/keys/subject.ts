import { UsageError } from '../../core/base/errors.js';
import type { Certificate } from '../../core/trust/certificates.js';
import { derEncode, derSequence, SEQUENCE } from '../../core/trust/der.js';

const TYPES: Readonly<Record<string, string>> = {
  CN: '2.5.4.3',
  SERIALNUMBER: '2.5.4.5',
  C: '2.5.4.6',
  L: '2.5.4.7',
  ST: '2.5.4.8',
  STREET: '2.5.4.9',
  O: '2.5.4.10',
  OU: '2.5.4.11',
  DC: '0.9.2342.19200300.100.1.25',
  E: '1.2.840.113549.1.9.1',
  EMAILADDRESS: '1.2.840.113549.1.9.1',
};
const OID = /^[0-2]\.(?:[1-3]?\d)(?:\.(?:0|[1-9]\d{0,8}))+$/;

const OBJECT_IDENTIFIER = 0x06;
const UTF8_STRING = 0x0c;
const PRINTABLE_STRING = 0x13;
const IA5_STRING = 0x16;
export const SET = 0x31;

/**
 * Encodes "CN=Signer, O=Example" or OpenSSL's "/CN=Signer/O=Example", in the order written. A backslash protects the
 * next character. Whatever is not understood is refused, since a certificate lasts twenty years.
 */
export function encodeSubject(text: string): Buffer {
  const bad = (problem: string): UsageError =>
    new UsageError(
      'usage',
      `The subject "${text}" ${problem}. Write it as "CN=Metadata Signer, O=Example\\, Inc.".`,
    );
  if (/(?<!\\)(?:\\\\)*\\$/.test(text)) throw bad('ends in a backslash');
  const parts = text.match(text.startsWith('/') ? /(?:\\.|[^\\/])+/gs : /(?:\\.|[^\\,])+/gs);
  if (!parts) throw bad('is empty');
  const names = parts.map((part) => {
    const [, written, escaped] = /^\s*([\w.]+)\s*=\s*(\S.*?)\s*$/s.exec(part) ?? [];
    if (written === undefined || escaped === undefined)
      throw bad(`has "${part.trim()}" where TYPE=value belongs`);
    const type = OID.test(written) ? written : TYPES[written.toUpperCase()];
    if (!type)
      throw bad(
        `has the type ${written}, which is not an OID or one of ${Object.keys(TYPES).join(', ')}`,
      );
    const value = escaped.replace(/\\(.)/gs, '$1');
    const [tag, allowed] = stringTypeOf(type);
    if (!allowed.test(value)) throw bad(`has a value that ${written} cannot hold`);
    return derEncode(SET, derEncode(SEQUENCE, derOid(type), derEncode(tag, Buffer.from(value))));
  });
  return derEncode(SEQUENCE, ...names);
}

/** The string type that RFC 5280 gives an attribute, and what it can hold. */
function stringTypeOf(type: string): [tag: number, allowed: RegExp] {
  if (type === TYPES.C) return [PRINTABLE_STRING, /^[A-Za-z]{2}$/];
  if (type === TYPES.SERIALNUMBER) return [PRINTABLE_STRING, /^[A-Za-z0-9 '()+,./:=?-]+$/];
  if (type === TYPES.E || type === TYPES.DC) return [IA5_STRING, /^[!-~]+$/];
  return [UTF8_STRING, /^\P{Cc}+$/u];
}

/** The first two arcs share a number, and each number is in base 128 (X.690, 8.19). */
export function derOid(dotted: string): Buffer {
  const [first = 0, second = 0, ...rest] = dotted.split('.').map(Number);
  const bytes = [40 * first + second, ...rest].flatMap((arc) => {
    const digits = [arc & 0x7f];
    for (let high = arc >>> 7; high > 0; high >>>= 7) digits.unshift(0x80 | (high & 0x7f));
    return digits;
  });
  return derEncode(OBJECT_IDENTIFIER, Buffer.from(bytes));
}

/** The subject exactly as the certificate encodes it. */
export function subjectOf({ der }: Certificate): Buffer {
  const fields = derSequence(derSequence(der)[0]?.whole);
  const subject = fields[fields[0]?.tag === 0xa0 ? 5 : 4];
  if (!subject) throw new Error('a certificate that was read has no subject');
  return subject.whole;
}
