import { UsageError } from '../../core/base/errors.js';
import type { Certificate } from '../../core/trust/certificates.js';
import { derSequence } from '../../core/trust/der.js';
import { type JsonAttributeObject, Name } from './x509.js';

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

/**
 * Encodes "CN=Signer, O=Example" or OpenSSL's "/CN=Signer/O=Example", in the order written. A backslash protects the
 * next character. The library's own parser drops what it does not understand, and a certificate lasts twenty years.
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
    const value = encodeValue(type, escaped.replace(/\\(.)/gs, '$1'));
    if (!value) throw bad(`has a value that ${written} cannot hold`);
    return { [type]: [value] };
  });
  return Buffer.from(new Name(names).toArrayBuffer());
}

/** In the string type that RFC 5280 gives the attribute. */
function encodeValue(type: string, value: string): JsonAttributeObject | undefined {
  if (type === TYPES.C) return /^[A-Za-z]{2}$/.test(value) ? { printableString: value } : undefined;
  if (type === TYPES.SERIALNUMBER)
    return Name.isPrintableString(value) ? { printableString: value } : undefined;
  if (type === TYPES.E || type === TYPES.DC)
    return /^[!-~]+$/.test(value) ? { ia5String: value } : undefined;
  return /\p{Cc}/u.test(value) ? undefined : { utf8String: value };
}

/** The subject exactly as the certificate encodes it. */
export function subjectOf({ der }: Certificate): Buffer {
  const fields = derSequence(derSequence(der)[0]?.whole);
  const subject = fields[fields[0]?.tag === 0xa0 ? 5 : 4];
  if (!subject) throw new Error('a certificate that was read has no subject');
  return subject.whole;
}
