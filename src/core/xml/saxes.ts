import { createRequire } from 'node:module';
import type { SaxesParser } from 'saxes';

// An import would have Node scan the source of saxes for its exports, at every start.
const saxes: typeof import('saxes') = createRequire(import.meta.url)('saxes');

/**
 * saxes 6.0.0, which package.json pins. Its handlers and `text` are not in its declared interface.
 */
declare class Base {
  on: SaxesParser['on'];
  write: SaxesParser['write'];
  readonly line: number;
  readonly column: number;
  readonly position: number;
  /** The text, value or comment that saxes is gathering. It is only ever given to `flatten`. */
  readonly text: string;
}

/**
 * saxes with room for its handlers, and none of its behaviour changed. It adds them under computed
 * names, and past a handful V8 would turn the parser into a dictionary that runs eight times
 * slower.
 */
export class Saxes extends (saxes.SaxesParser as unknown as typeof Base) {
  attributeHandler: unknown;
  cdataHandler: unknown;
  closeTagHandler: unknown;
  commentHandler: unknown;
  doctypeHandler: unknown;
  errorHandler: unknown;
  openTagHandler: unknown;
  openTagStartHandler: unknown;
  piHandler: unknown;
  textHandler: unknown;
  xmldeclHandler: unknown;
  #dash = '';

  /**
   * saxes reports a comment at its "--". A last dash waits for the next piece, so that the ">" has
   * arrived by then.
   */
  feed(piece: string, last: boolean): void {
    const text = this.#dash + piece;
    this.#dash = !last && text.endsWith('-') ? '-' : '';
    this.write(this.#dash ? text.slice(0, -1) : text);
  }
}

/**
 * saxes joins a text anew at each reference, line end or dash, and V8 keeps every join as a node of
 * 32 bytes until the string is read. A match reads it, and is not optimised away.
 */
export function flatten(text: string): void {
  /^./s.test(text);
}
