import { createRequire } from 'node:module';
import type { SaxesParser } from 'saxes';

// An import would have Node scan the source of saxes for its exports, at every start.
const saxes: typeof import('saxes') = createRequire(import.meta.url)('saxes');

/** Each of these is a run of saxes's states, which it does not export: the first and the last. */
const STATES = [
  ['comment', 17, 19],
  ['CDATA section', 20, 22],
  ['instruction', 23, 26],
  ['declaration', 27, 33],
] as const;
const FIRST_STATE_IN_TAG = 34;
const REFERENCE = /[#\w.-]*/y;
const MOST_GATHERED = 64 * 1024;

/** saxes 6.0.0, which package.json pins. Most of this is not in its declared interface. */
declare class Base {
  on: SaxesParser['on'];
  write: SaxesParser['write'];
  readonly line: number;
  readonly column: number;
  readonly position: number;
  /** Of the end tag or attribute that is being read. */
  readonly name: string;
  /** The last start tag. */
  readonly tag: { readonly name: string } | null;
  /** The text, value, comment or instruction that saxes is gathering. */
  protected text: string;
  /** What it has read of a reference in earlier chunks. */
  protected readonly entity: string;
  protected readonly chunk: string;
  /** Where the next character of the chunk is, and where the last was. */
  protected readonly i: number;
  protected readonly prevI: number;
  protected readonly state: number;
  protected readonly tags: readonly { readonly name: string }[];
  protected fail(message: string): void;
  protected sEntity(): void;
  protected closeTag(): void;
}

/**
 * saxes, accepting and refusing the same documents, but noticing some faults sooner. It has room for
 * its handlers: it adds them under computed names, and past a handful V8 would turn the parser into
 * a dictionary that runs eight times slower.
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
  /** The last reference, between its "&" and its ";". */
  reference = '';
  #dash = '';
  #setAside = '';

  get within(): (typeof STATES)[number][0] | undefined {
    return STATES.find(([, first, last]) => this.state >= first && this.state <= last)?.[0];
  }

  get isInTag(): boolean {
    return this.state >= FIRST_STATE_IN_TAG;
  }

  /** The one that was read last. */
  get character(): string {
    return this.chunk.slice(this.prevI, this.i);
  }

  /**
   * saxes reports a comment at its "--". A last dash waits for the next piece, so that the ">" has
   * arrived by then.
   */
  feed(piece: string, last: boolean): void {
    const text = this.#dash + piece;
    this.#dash = !last && text.endsWith('-') ? '-' : '';
    this.write(this.#dash ? text.slice(0, -1) : text);
    if (this.text.length <= MOST_GATHERED) return;
    // Flattening a long text again and again would take quadratic time. One character stays, since
    // saxes reports no empty text.
    this.#setAside += this.text.slice(0, -1);
    this.text = this.text.slice(-1);
  }

  /** The whole of a text, value, comment or instruction, of which a handler may get only the end. */
  whole(end: string): string {
    const text = this.#setAside + end;
    this.#setAside = '';
    return text;
  }

  /** saxes would take all up to the next ";", wherever that is, for the name of a reference. */
  protected override sEntity(): void {
    REFERENCE.lastIndex = this.i;
    const name = REFERENCE.exec(this.chunk)?.[0] ?? '';
    this.reference = this.entity + name;
    if ((this.chunk[this.i + name.length] ?? ';') !== ';') this.fail('bare ampersand');
    super.sEntity();
  }

  /** saxes would close the open element first. */
  protected override closeTag(): void {
    if (this.name !== '' && this.name !== this.tags.at(-1)?.name) this.fail('wrong end tag');
    super.closeTag();
  }
}

/**
 * saxes joins a text anew at each reference, line end or dash, and V8 keeps every join as a node of
 * 32 bytes until the string is read. A match reads it, and is not optimised away.
 */
export function flatten(text: string): void {
  /^./s.test(text);
}
