import { SaxesParser } from 'saxes';

/**
 * saxes adds each handler to itself under a computed name. Past a handful, V8 turns the parser into a dictionary
 * and it runs eight times slower. Declaring the fields first prevents that.
 */
export class Saxes extends (SaxesParser as new () => Pick<
  SaxesParser,
  'on' | 'write' | 'line' | 'column' | 'position'
>) {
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
  /** The text, value or comment that saxes is gathering. */
  declare readonly text: string;
  #dash = '';

  /** saxes reports a comment at its "--". A last dash waits for the next piece, so that the ">" has arrived by then. */
  feed(piece: string, last: boolean): void {
    const text = this.#dash + piece;
    this.#dash = !last && text.endsWith('-') ? '-' : '';
    this.write(this.#dash ? text.slice(0, -1) : text);
  }
}

/**
 * saxes joins a text anew at each reference, line end or dash, and V8 keeps every join as a node of 32 bytes until the
 * string is read. A match reads it, and is not optimised away.
 */
export function flatten(text: string): void {
  /^./s.test(text);
}
