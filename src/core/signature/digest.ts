import { createHash, type Hash } from 'node:crypto';
import { respelt } from '../xml/canonical.js';

/**
 * How libxml2, and so xmlsec1, writes "&" in a namespace, depending on how it was told to parse.
 * Canonical XML (2.3) asks for "&amp;".
 */
const LIBXML2_AMPERSANDS = ['&#38;', '&'];

/**
 * The digest of a canonical form, and of the same as libxml2 writes it. The forms differ only inside
 * the value of a namespace, so they have the same elements, attributes and texts.
 */
export class Digest {
  readonly #standard: Hash;
  #others: { ampersand: string; hash: Hash }[] = [];

  constructor(algorithm: string) {
    this.#standard = createHash(algorithm);
  }

  /** `disputed` is the same text, if it has a namespace with "&" in it. */
  update(canonical: string | Buffer, disputed?: string): void {
    if (disputed && this.#others.length === 0)
      this.#others = LIBXML2_AMPERSANDS.map((ampersand) => ({
        ampersand,
        hash: this.#standard.copy(),
      }));
    this.#standard.update(canonical);
    for (const { ampersand, hash } of this.#others)
      hash.update(disputed ? respelt(disputed, ampersand) : canonical);
  }

  writerOf(digest: Buffer): 'standard' | 'libxml2' | undefined {
    if (this.#standard.digest().equals(digest)) return 'standard';
    return this.#others.some(({ hash }) => hash.digest().equals(digest)) ? 'libxml2' : undefined;
  }
}
