/**
 * Just enough DER to find the public key in a certificate. OpenSSL takes some fifty times as long to do that, and a
 * federation has thousands. Whether a certificate is sound is for OpenSSL to say, in the rules.
 */
export class DerValue {
  readonly tag: number;
  readonly #bytes: Buffer;
  readonly #at: number;
  readonly #start: number;
  readonly #end: number;

  constructor(bytes: Buffer, at: number, start: number, end: number) {
    this.tag = bytes[at] ?? 0;
    this.#bytes = bytes;
    this.#at = at;
    this.#start = start;
    this.#end = end;
  }

  /** With its tag and length. */
  get whole(): Buffer {
    return this.#bytes.subarray(this.#at, this.#end);
  }

  get content(): Buffer {
    return this.#bytes.subarray(this.#start, this.#end);
  }

  /** Whether its length is written as strict DER demands. */
  get hasShortestLength(): boolean {
    const lengthBytes = this.#start - this.#at - 2;
    const least = lengthBytes < 2 ? lengthBytes * 0x80 : 0x100 ** (lengthBytes - 1);
    return this.#end - this.#start >= least;
  }
}

export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const SEQUENCE = 0x30;

/** The values that exactly fill `bytes`, or none if they are not definite-length DER. */
export function derValues(bytes: Buffer | undefined): DerValue[] {
  const values: DerValue[] = [];
  for (let at = 0; bytes && at < bytes.length; ) {
    const tag = bytes[at] ?? 0;
    const first = bytes[at + 1] ?? 0x80;
    const extra = first < 0x80 ? 0 : first - 0x80;
    const start = at + 2 + extra;
    if ((tag & 0x1f) === 0x1f || first === 0x80 || extra > 4 || start > bytes.length) return [];
    const end = start + (extra === 0 ? first : bytes.readUIntBE(at + 2, extra));
    if (end > bytes.length) return [];
    values.push(new DerValue(bytes, at, start, end));
    at = end;
  }
  return values;
}

/** The members of the one SEQUENCE that fills `bytes`. */
export function derSequence(bytes: Buffer | undefined): DerValue[] {
  const [outer, more] = derValues(bytes);
  return outer?.tag === SEQUENCE && !more ? derValues(outer.content) : [];
}

export function derEncode(tag: number, ...parts: Uint8Array[]): Buffer {
  const size = parts.reduce((sum, part) => sum + part.length, 0);
  const digits: number[] = [];
  for (let rest = size; rest > 0; rest >>>= 8) digits.unshift(rest & 0xff);
  return Buffer.concat([
    Buffer.from([tag, ...(size < 0x80 ? [size] : [0x80 + digits.length, ...digits])]),
    ...parts,
  ]);
}

export function withoutLeadingZeros(magnitude: Buffer): Buffer {
  const start = magnitude.findIndex((byte) => byte !== 0);
  return magnitude.subarray(start < 0 ? magnitude.length : start);
}

/** An unsigned big-endian number as an INTEGER. */
export function derInteger(magnitude: Buffer): Buffer {
  const digits = withoutLeadingZeros(magnitude);
  return derEncode(INTEGER, Buffer.alloc((digits[0] ?? 0x80) >= 0x80 ? 1 : 0), digits);
}
