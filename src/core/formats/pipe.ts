// What crosses the pipe between `run` and `sign --stdio`. Each way it is an opening line and then
// parts, each of which is its length in decimal digits, a line feed, and that many bytes.

import { closeSync, writeFileSync } from 'node:fs';
import type { FedsignError } from '../base/errors.js';
import { createFile, writingTo } from '../base/files.js';
import type { Visibility } from '../base/modes.js';
import { evidenceFileOf, readProvenance } from './provenance.js';
import { PROVENANCE_NAME, REQUEST_FILE } from './release-layout.js';
import { readRequest } from './request.js';

export const REQUEST_OPENING = 'fedsign-request 1\n';
export const REPLY_OPENING = 'fedsign-reply 1\n';

const LENGTH = /^(?:0|[1-9]\d{0,14})\n$/;
const LONGEST_LENGTH = 16;

/** The first part of a reply, as JSON. Without an `error`, the response follows as the second. */
export interface Reply<Review = object> {
  readonly error?: Pick<FedsignError, 'exitCode' | 'code' | 'message' | 'details'>;
  readonly review?: Review;
  readonly warnings: readonly string[];
}

/**
 * The files that the signer reads, in the order in which they are sent. Each is read only after it
 * has been named, so the receiver learns the later names from the earlier files, and none is sent.
 */
export function* filesToSend(folder: string): Generator<string> {
  yield REQUEST_FILE;
  const request = readRequest(folder);
  if (request.manifest.provenance) yield PROVENANCE_NAME;
  const { sources } = readProvenance(request);
  for (const { name } of request.manifest.aggregates) yield `${name}.xml`;
  for (const source of sources) if (source.evidence) yield evidenceFileOf(source);
}

export function partOf(text: string): string {
  return `${Buffer.byteLength(text)}\n${text}`;
}

/** Reads one direction of the pipe. `refuse` makes the error from words such as "was cut off". */
export class PipeReader {
  readonly #chunks: AsyncIterator<Buffer>;
  readonly #refuse: (problem: string) => Error;
  #held: Buffer = Buffer.alloc(0);

  constructor(input: AsyncIterable<Buffer>, refuse: (problem: string) => Error) {
    this.#chunks = input[Symbol.asyncIterator]();
    this.#refuse = refuse;
  }

  async hasMore(): Promise<boolean> {
    while (this.#held.length === 0) {
      const { done, value } = await this.#chunks.next();
      if (done) return false;
      this.#held = value;
    }
    return true;
  }

  async opening(expected: string): Promise<void> {
    for (const character of expected)
      if ((await this.#character()) !== character)
        throw this.#refuse(`does not start with "${expected.trim()}"`);
  }

  /** The length of the next part, for the caller to judge before it reads any of it. */
  async length(): Promise<number> {
    let line = await this.#character();
    while (/\d$/.test(line) && line.length < LONGEST_LENGTH) line += await this.#character();
    if (!LENGTH.test(line)) throw this.#refuse('has something else where a length belongs');
    return Number(line);
  }

  async text(length: number): Promise<string> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.#bytes(length)) chunks.push(chunk);
    return Buffer.concat(chunks).toString();
  }

  async save(length: number, path: string, visibility?: Visibility): Promise<void> {
    const descriptor = createFile(path, visibility);
    try {
      for await (const chunk of this.#bytes(length))
        writingTo(path, () => writeFileSync(descriptor, chunk));
    } finally {
      closeSync(descriptor);
    }
  }

  #character(): Promise<string> {
    return this.text(1);
  }

  async *#bytes(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0; ) {
      if (!(await this.hasMore())) throw this.#refuse('was cut off');
      const chunk = this.#held.subarray(0, left);
      this.#held = this.#held.subarray(chunk.length);
      left -= chunk.length;
      yield chunk;
    }
  }
}
