import { SaxesParser } from 'saxes';

/** What we use of saxes 6.0.0, which package.json pins: its interface, and the insides that the short cuts touch. */
declare class Base {
  on: SaxesParser['on'];
  write: SaxesParser['write'];
  line: number;
  column: number;
  readonly position: number;
  /** The text, value or comment that saxes is gathering. */
  text: string;
  protected name: string;
  protected readonly chunk: string;
  protected i: number;
  protected attribList: unknown[];
  /** Not zero after a "]" in text. */
  protected readonly forbiddenState: number;
  protected handleTextInRoot(): void;
  protected sAttribValueQuoted(): void;
  protected captureNameChars(): number;
  protected processAttribsPlain(): void;
}

function asciiMatching(pattern: RegExp): Uint8Array {
  return Uint8Array.from({ length: 128 }, (_, code) =>
    Number(pattern.test(String.fromCharCode(code))),
  );
}

const PLAIN_IN_TEXT = asciiMatching(/(?![<&\]])[\t\n -~]/);
const PLAIN_IN_VALUE = asciiMatching(/(?![<&"'])[ -~]/);
const PLAIN_IN_NAME = asciiMatching(/[\w:.-]/);

/**
 * saxes, made faster in two ways. It takes each run of plain ASCII in one step, and still judges every other character
 * itself. And its handlers are declared as fields: saxes adds them under computed names, and past a handful V8 turns
 * the parser into a dictionary that runs eight times slower.
 */
export class Saxes extends (SaxesParser as unknown as typeof Base) {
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

  /** saxes reports a comment at its "--". A last dash waits for the next piece, so that the ">" has arrived by then. */
  feed(piece: string, last: boolean): void {
    const text = this.#dash + piece;
    this.#dash = !last && text.endsWith('-') ? '-' : '';
    this.write(this.#dash ? text.slice(0, -1) : text);
  }

  protected override handleTextInRoot(): void {
    if (this.forbiddenState === 0) this.text += this.#run(PLAIN_IN_TEXT);
    super.handleTextInRoot();
  }

  protected override sAttribValueQuoted(): void {
    this.text += this.#run(PLAIN_IN_VALUE);
    super.sAttribValueQuoted();
  }

  protected override captureNameChars(): number {
    this.name += this.#run(PLAIN_IN_NAME);
    return super.captureNameChars();
  }

  /** saxes would build a dictionary of the attributes to find a repeated one. StartTags does that check. */
  protected override processAttribsPlain(): void {
    this.attribList = [];
  }

  #run(plain: Uint8Array): string {
    const { chunk, i: start } = this;
    let end = start;
    let lines = 0;
    for (; end < chunk.length; end++) {
      const code = chunk.charCodeAt(end);
      if (code >= 128 || plain[code] === 0) break;
      if (code === 10) lines++;
    }
    this.i = end;
    this.line += lines;
    return chunk.slice(start, end);
  }
}

/**
 * saxes joins a text anew at each reference, line end or dash, and V8 keeps every join as a node of 32 bytes until the
 * string is read. A match reads it, and is not optimised away.
 */
export function flatten(text: string): void {
  /^./s.test(text);
}
