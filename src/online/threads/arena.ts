/** Gathers text and bytes in one buffer that is used again and again. */
export class Arena {
  #buffer = Buffer.allocUnsafeSlow(512 * 1024);
  #length = 0;

  get length(): number {
    return this.#length;
  }

  /** Returns the bytes that were added, which last only until the next call. */
  add(data: string | Uint8Array): Buffer {
    const start = this.#length;
    const most = start + (typeof data === 'string' ? 3 : 1) * data.length;
    if (most > this.#buffer.length)
      this.#buffer = Buffer.concat([this.#buffer.subarray(0, start)], 2 * most);
    if (typeof data === 'string') this.#length += this.#buffer.write(data, start);
    else {
      this.#buffer.set(data, start);
      this.#length += data.length;
    }
    return this.#buffer.subarray(start, this.#length);
  }

  /** Empties it into another, and returns how many bytes that were. */
  moveTo(other: Arena): number {
    const { length } = other.add(this.#buffer.subarray(0, this.#length));
    this.#length = 0;
    return length;
  }

  /** Empties it into a buffer that holds nothing else, and so can be handed to another thread. */
  take(): Buffer<ArrayBuffer> {
    const bytes = Buffer.allocUnsafeSlow(this.#length);
    this.#buffer.copy(bytes, 0, 0, this.#length);
    this.#length = 0;
    return bytes;
  }
}

/** Takes apart what an Arena has gathered: each part with its own bytes, which are not copied. */
export function withBytes<Part extends { readonly length: number }>(
  parts: readonly Part[],
  bytes: Uint8Array,
): [Part, Buffer][] {
  let offset = bytes.byteOffset;
  return parts.map((part) => {
    const own = Buffer.from(bytes.buffer, offset, part.length);
    offset += part.length;
    return [part, own];
  });
}
