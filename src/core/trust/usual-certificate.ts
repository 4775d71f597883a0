import { isUtf8 } from 'node:buffer';
import { BIT_STRING, INTEGER, SEQUENCE } from './der.js';

const [BOOLEAN, OCTET_STRING, NULL, OID, SET] = [0x01, 0x04, 0x05, 0x06, 0x31];
const [UTF8_STRING, PRINTABLE_STRING, T61_STRING, IA5_STRING] = [0x0c, 0x13, 0x14, 0x16];
const [UTC_TIME, GENERALIZED_TIME, VERSION, EXTENSIONS] = [0x17, 0x18, 0xa0, 0xa3];

/**
 * Whether these bytes have the shape that nearly all certificates have (RFC 5280, 4.1), in strict
 * DER. OpenSSL reads every such certificate, and takes fifty times as long to say so. False means
 * only that OpenSSL has to be asked.
 */
export function isUsualCertificate(der: Buffer): boolean {
  const reader = new DerReader(der);
  const algorithm = (): boolean =>
    reader.inside(SEQUENCE, () => reader.take(OID, isOid) && reader.optional(NULL, isEmpty));
  const bits = (): boolean => reader.take(BIT_STRING, hasWholeBytes);
  const signedPart = (): boolean =>
    (!reader.comes(VERSION) || reader.inside(VERSION, () => reader.take(INTEGER, isInteger))) &&
    reader.take(INTEGER, isInteger) &&
    algorithm() &&
    readName(reader) &&
    reader.inside(SEQUENCE, () => readTime(reader) && readTime(reader)) &&
    readName(reader) &&
    reader.inside(SEQUENCE, () => algorithm() && bits()) &&
    (!reader.comes(EXTENSIONS) || reader.inside(EXTENSIONS, () => readExtensions(reader)));
  return (
    reader.inside(SEQUENCE, () => reader.inside(SEQUENCE, signedPart) && algorithm() && bits()) &&
    reader.atEnd
  );
}

function readName(reader: DerReader): boolean {
  const attribute = (): boolean =>
    reader.take(OID, isOid) &&
    (reader.take(PRINTABLE_STRING) ||
      reader.take(UTF8_STRING, (der, start, end) => isUtf8(der.subarray(start, end))) ||
      reader.take(IA5_STRING) ||
      reader.take(T61_STRING));
  return reader.listOf(() => reader.inside(SET, () => reader.inside(SEQUENCE, attribute)));
}

function readTime(reader: DerReader): boolean {
  return (
    reader.take(UTC_TIME, (_, start, end) => end - start === 'YYMMDDHHMMSSZ'.length) ||
    reader.take(GENERALIZED_TIME, (_, start, end) => end - start === 'YYYYMMDDHHMMSSZ'.length)
  );
}

/** OpenSSL looks into an extension's value only when it is used. */
function readExtensions(reader: DerReader): boolean {
  const extension = (): boolean =>
    reader.take(OID, isOid) &&
    reader.optional(BOOLEAN, (_, start, end) => end - start === 1) &&
    reader.take(OCTET_STRING);
  return reader.listOf(() => reader.inside(SEQUENCE, extension));
}

/** Judges the content of one value. */
type Content = (der: Buffer, start: number, end: number) => boolean;

const isEmpty: Content = (_, start, end) => start === end;
const hasWholeBytes: Content = (der, start, end) => end > start + 1 && der[start] === 0;

/** In as few bytes as it can have. */
const isInteger: Content = (der, start, end) => {
  if (end - start < 2) return end > start;
  const firstNineBits = der.readUInt16BE(start) >> 7;
  return firstNineBits !== 0 && firstNineBits !== 0x1ff;
};

/** Its last number has ended, and no number is padded. */
const isOid: Content = (der, start, end) => {
  let continues = false;
  for (let at = start; at < end; at++) {
    if (der[at] === 0x80 && !continues) return false;
    continues = (der[at] as number) >= 0x80;
  }
  return end > start && end - start < 64 && !continues;
};

/** Steps through values of up to 64 KiB. A method that finds what it expects moves past it. */
class DerReader {
  readonly #der: Buffer;
  #at = 0;
  /** Of the value that it stands in. */
  #end: number;

  constructor(der: Buffer) {
    this.#der = der;
    this.#end = der.length;
  }

  get atEnd(): boolean {
    return this.#at === this.#end;
  }

  comes(tag: number): boolean {
    return this.#at + 2 <= this.#end && this.#der[this.#at] === tag;
  }

  take(tag: number, content?: Content): boolean {
    if (!this.comes(tag)) return false;
    const der = this.#der;
    const first = der[this.#at + 1] as number;
    const extra = first < 0x80 ? 0 : first - 0x80;
    const start = this.#at + 2 + extra;
    if (first === 0x80 || extra > 2 || start > this.#end) return false;
    const length = extra === 0 ? first : der.readUIntBE(start - extra, extra);
    const isShortest = length >= (extra === 2 ? 0x100 : extra * 0x80);
    const end = start + length;
    if (!isShortest || end > this.#end || (content && !content(der, start, end))) return false;
    this.#at = end;
    return true;
  }

  optional(tag: number, content: Content): boolean {
    return !this.comes(tag) || this.take(tag, content);
  }

  /** A value whose content `members` reads to its end. */
  inside(tag: number, members: () => boolean): boolean {
    const at = this.#at;
    const outer = this.#end;
    return this.take(tag, (_, start, end) => {
      this.#at = start;
      this.#end = end;
      const whole = members() && this.atEnd;
      this.#at = at;
      this.#end = outer;
      return whole;
    });
  }

  /** A SEQUENCE of one or more of what `member` reads. */
  listOf(member: () => boolean): boolean {
    return this.inside(SEQUENCE, () => {
      while (member()) if (this.atEnd) return true;
      return false;
    });
  }
}
