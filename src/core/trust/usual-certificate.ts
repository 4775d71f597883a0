import { isUtf8 } from 'node:buffer';
import { BIT_STRING, type DerValue, derValues, INTEGER, SEQUENCE } from './der.js';

const [BOOLEAN, OCTET_STRING, NULL, OID, SET] = [0x01, 0x04, 0x05, 0x06, 0x31];
const [UTF8_STRING, PRINTABLE_STRING, T61_STRING, IA5_STRING] = [0x0c, 0x13, 0x14, 0x16];
const [UTC_TIME, GENERALIZED_TIME, VERSION, EXTENSIONS] = [0x17, 0x18, 0xa0, 0xa3];

type Shape = (value: DerValue) => boolean;
type Member = Shape | { readonly optional: Shape };

const integer = tagged(INTEGER, isUnpadded);
const oid = tagged(OID, isOid);
const bits = tagged(BIT_STRING, (content) => content.length > 1 && content[0] === 0);
const algorithm = holding(SEQUENCE, oid, { optional: sized(NULL, 0) });
const text = anyOf(
  tagged(PRINTABLE_STRING),
  tagged(UTF8_STRING, isUtf8),
  tagged(IA5_STRING),
  tagged(T61_STRING),
);
const name = listOf(holding(SET, holding(SEQUENCE, oid, text)));
const time = anyOf(
  sized(UTC_TIME, 'YYMMDDHHMMSSZ'.length),
  sized(GENERALIZED_TIME, 'YYYYMMDDHHMMSSZ'.length),
);
/** OpenSSL looks into an extension's value only when it is used. */
const extension = holding(SEQUENCE, oid, { optional: sized(BOOLEAN, 1) }, tagged(OCTET_STRING));
const signedPart = holding(
  SEQUENCE,
  { optional: holding(VERSION, integer) },
  integer,
  algorithm,
  name,
  holding(SEQUENCE, time, time),
  name,
  holding(SEQUENCE, algorithm, bits),
  { optional: holding(EXTENSIONS, listOf(extension)) },
);
const certificate = holding(SEQUENCE, signedPart, algorithm, bits);

/**
 * Whether these bytes have the shape that nearly all certificates have (RFC 5280, 4.1), in strict
 * DER. OpenSSL reads every such certificate, but is slow to say so. False means only that OpenSSL
 * has to be asked.
 */
export function isUsualCertificate(der: Buffer): boolean {
  return areMembers(der, [certificate]);
}

function tagged(tag: number, isContent?: (content: Buffer) => boolean): Shape {
  return (value) =>
    value.tag === tag && value.hasShortestLength && (!isContent || isContent(value.content));
}

function sized(tag: number, size: number): Shape {
  return tagged(tag, ({ length }) => length === size);
}

function anyOf(...shapes: Shape[]): Shape {
  return (value) => shapes.some((shape) => shape(value));
}

function holding(tag: number, ...members: Member[]): Shape {
  return tagged(tag, (content) => areMembers(content, members));
}

function listOf(member: Shape): Shape {
  return tagged(SEQUENCE, (content) => {
    const values = derValues(content);
    return values.length > 0 && values.every(member);
  });
}

function areMembers(bytes: Buffer, members: readonly Member[]): boolean {
  const values = derValues(bytes);
  let taken = 0;
  for (const member of members) {
    const value = values[taken];
    const shape = 'optional' in member ? member.optional : member;
    if (value && shape(value)) taken++;
    else if (shape === member) return false;
  }
  return taken === values.length;
}

/** An INTEGER in as few bytes as it can have. */
function isUnpadded(content: Buffer): boolean {
  if (content.length < 2) return content.length > 0;
  const firstNineBits = content.readUInt16BE() >> 7;
  return firstNineBits !== 0 && firstNineBits !== 0x1ff;
}

/** Its last number has ended, and no number is padded. */
function isOid(content: Buffer): boolean {
  let continues = false;
  for (const byte of content) {
    if (byte === 0x80 && !continues) return false;
    continues = byte >= 0x80;
  }
  return content.length > 0 && content.length < 64 && !continues;
}
