import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { Refusal } from '../base/errors.js';
import { utf16Order } from '../base/text.js';

/** Enough to hold the XML declaration, after any blank lines, in UTF-16. */
const HEAD_BYTES = 2048;
const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']/;
const HTML = /^\s*(?:<\?xml[^>]*>\s*)?(?:<!doctype\s+html|<(?:html|head|body)[\s>])/i;
const LATIN_1 = /^(?:iso[-_]?8859-1|latin-?1)$/;
const SINGLE_BYTE = /^(?:(?:windows-|cp)125\d|iso-8859-\d+)$/;
const NOTHING = Buffer.alloc(0);

/** The line on which a fault stands, and a clause that names its entity, given the new text before it. */
type Locate = (before: string) => { line: number; where: string };
type Decode = (bytes: Buffer, last: boolean) => string;

/**
 * Turns a document's bytes into text, a chunk at a time, and refuses bytes that contradict their
 * declared encoding. Unless `strict`, it forgives what editors do: blank lines before the
 * declaration, and a declaration that a byte-order mark overrules. A consumer's parser forgives
 * neither, so signed documents are read strictly.
 */
export class XmlDecoder {
  readonly #name: string;
  readonly #strict: boolean;
  readonly #locate: Locate;
  #head: Buffer = Buffer.alloc(0);
  #decode: Decode | undefined;
  #declared = false;
  /** In UTF-8: the start of a character that the last chunk cut short. */
  #carried: Buffer | undefined;
  /** Lines that were dropped from before the declaration. */
  skippedLines = 0;

  constructor(name: string, strict: boolean, locate: Locate) {
    this.#locate = locate;
    this.#name = name;
    this.#strict = strict;
  }

  /** Whether the document is UTF-8, and every byte so far has been returned as text. */
  get isCaughtUpInUtf8(): boolean {
    return this.#carried?.length === 0;
  }

  /** `beforeTag` says that a start tag follows these bytes, so that any declaration has ended. */
  write(bytes: Buffer, last: boolean, beforeTag = false): string {
    if (this.#decode) return this.#decode(bytes, last);
    const head = Buffer.concat([this.#head, bytes]);
    this.#head = head;
    if (head.length < HEAD_BYTES && !last && !beforeTag) return '';
    this.#decode = this.#choose(head);
    const text = this.#decode(head, last).replace(/^\ufeff/, '');
    if (text.startsWith('\ufeff')) throw this.#refuse('starts with more than one byte-order mark');
    if (HTML.test(text)) {
      const advice =
        'It is probably an error or login page that was saved in its place: fetch the metadata again.';
      throw new Refusal('html-page', `${this.#name} is an HTML page, not SAML metadata. ${advice}`);
    }
    const blank = this.#strict || !this.#declared ? '' : (/^[ \t\r\n]*/.exec(text)?.[0] ?? '');
    this.skippedLines = blank.match(/\r\n?|\n/g)?.length ?? 0;
    return text.slice(blank.length);
  }

  #choose(head: Buffer): Decode {
    const start = head.subarray(0, HEAD_BYTES);
    const order = utf16Order(head);
    const marked =
      order !== undefined || (head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf);
    const prolog = marked
      ? new TextDecoder(order ?? 'utf-8').decode(start)
      : start.toString('latin1');
    this.#declared = /^\s*<\?xml\s/.test(prolog);
    if (this.#declared && start.length === HEAD_BYTES && !prolog.includes('>')) {
      // An encoding named further on would be honoured by a consumer and missed here.
      throw this.#refuse(
        `has an XML declaration that does not end within its first ${HEAD_BYTES} bytes`,
      );
    }
    const declared = DECLARED_ENCODING.exec(prolog)?.[1]?.toLowerCase();
    if (marked) {
      const actual = order ? 'utf-16' : 'utf-8';
      if (this.#strict && declared && declared !== actual && declared !== order) {
        throw this.#refuse(`declares the encoding ${declared}, but its bytes are ${actual}`);
      }
      if (this.#strict && order && !declared && head.subarray(0, 2).includes(0)) {
        throw this.#refuse(
          'is UTF-16, with neither a byte-order mark nor a declaration that says so',
        );
      }
      return order ? this.#utf16(order) : this.#utf8();
    }
    if (declared === undefined || /^utf-?8$/.test(declared)) return this.#utf8();
    if (/^(?:us-)?ascii$/.test(declared)) return this.#ascii();
    if (LATIN_1.test(declared) || SINGLE_BYTE.test(declared)) return this.#singleByte(declared);
    if (declared.startsWith('utf-16'))
      throw this.#refuse('declares the encoding UTF-16, but its bytes are not');
    throw this.#refuse(`declares the encoding ${declared}, which fedsign does not read`);
  }

  #utf8(): Decode {
    return (chunk, last) => {
      const bytes = this.#carried?.length ? Buffer.concat([this.#carried, chunk]) : chunk;
      const whole = last ? bytes : wholeCharacters(bytes);
      this.#carried = whole === bytes ? NOTHING : Buffer.from(bytes.subarray(whole.length));
      if (isUtf8(whole)) return whole.toString();
      const text = whole.toString();
      const at = text.indexOf('\ufffd');
      const near = text.slice(Math.max(0, at - 20), at + 20).replace(/\s+/g, ' ');
      const { line, where } = this.#locate(text.slice(0, at));
      throw this.#refuse(
        `should be UTF-8, but has other bytes (Latin-1 or Windows-1252?) near "${near}" on line ${line}${where}`,
        line,
      );
    };
  }

  #utf16(order: string): Decode {
    const decoder = new TextDecoder(order, { fatal: true, ignoreBOM: true });
    return (bytes, last) => {
      try {
        return decoder.decode(bytes, { stream: !last });
      } catch {
        throw this.#refuse('starts as UTF-16, but is cut short or has bytes that are not');
      }
    };
  }

  #ascii(): Decode {
    return (bytes) => {
      if (!isAscii(bytes))
        throw this.#refuse('declares the encoding US-ASCII, but has bytes that are not');
      return bytes.toString('latin1');
    };
  }

  #singleByte(encoding: string): Decode {
    // Node 20's TextDecoder reads Windows-1252 as Latin-1. Few files need iconv-lite, so it is
    // loaded here.
    const iconv: typeof import('iconv-lite') = createRequire(import.meta.url)('iconv-lite');
    if (!iconv.encodingExists(encoding))
      throw this.#refuse(`declares the unknown encoding ${encoding}`);
    /** From the first byte that is not ASCII, until there are enough to judge. */
    let sample: Buffer | undefined = Buffer.alloc(0);
    return (chunk, last) => {
      let bytes = chunk;
      if (sample) {
        bytes = Buffer.concat([sample, chunk]);
        const first = isAscii(bytes) ? bytes.length : bytes.findIndex((byte) => byte >= 0x80);
        sample = bytes.subarray(first);
        if (sample.length === 0 || (sample.length < HEAD_BYTES && !last))
          bytes = bytes.subarray(0, first);
        // Accented text in a legacy encoding is almost never valid UTF-8 by chance.
        else if (isUtf8(wholeCharacters(sample.subarray(0, HEAD_BYTES)))) {
          const { where } = this.#locate(bytes.toString('latin1', 0, first));
          throw this.#refuse(`declares the encoding ${encoding}, but its bytes are UTF-8${where}`);
        } else sample = undefined;
      }
      const text = iconv.decode(bytes, encoding);
      const at = text.search(/[\u0080-\u009f\ufffd]/);
      if (at >= 0) {
        const { where } = this.#locate(text.slice(0, at));
        throw this.#refuse(
          `declares the encoding ${encoding}, but has bytes that are no text in it (Windows-1252?)${where}`,
        );
      }
      return text;
    };
  }

  #refuse(problem: string, line?: number): Refusal {
    return new Refusal(
      'bad-encoding',
      `${this.#name} ${problem}. Save it as UTF-8, with encoding="UTF-8".`,
      { line },
    );
  }
}

/** The bytes without a UTF-8 sequence that the end of the chunk cuts short. */
function wholeCharacters(bytes: Buffer): Buffer {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back];
    if (byte === undefined || byte < 0x80) break;
    if (byte < 0xc0) continue;
    const needed = byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2;
    return needed > back ? bytes.subarray(0, bytes.length - back) : bytes;
  }
  return bytes;
}
