import { escapeText, escapeValue } from './canonical.js';
import { LIMITS, weightOf } from './limits.js';
import { LONGEST_NAME, type Name, nameAt } from './names.js';
import type { Scope } from './namespaces.js';
import { longestNameIn, type RawAttribute, resolveStartTag } from './start-tag.js';
import { lineOfText } from './syntax-faults.js';
import type { XmlElement } from './tree.js';

/** Finds each occurrence of a character once, however often it is asked for the next. */
class Occurrences {
  readonly #text: string;
  readonly #character: string;
  #next = -1;

  constructor(text: string, character: string) {
    this.#text = text;
    this.#character = character;
  }

  /** The first at or after `position`, or the end of the text. `position` must never decrease. */
  from(position: number): number {
    if (this.#next < position) {
      const found = this.#text.indexOf(this.#character, position);
      this.#next = found < 0 ? this.#text.length : found;
    }
    return this.#next;
  }
}

/** In characters. Well within the limit on an entity's size, and more than nearly any has. */
const LONGEST = 512 * 1024;
/** A run of what XML allows, but for surrogates. Written so that it never backtracks. */
const USUAL_CHARACTERS = /^[ -\ud7ff]*(?:[\t\n\r\ue000-\ufffd][ -\ud7ff]*)*/;
const REFERENCE = /&(?:(amp|lt|gt|quot|apos);|#(\d{1,5}|x[0-9a-fA-F]{1,4});)?/g;
const PREDEFINED = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const [TAB, LF, SPACE, BANG, QUOTE, APOSTROPHE, SLASH, EQUALS, GREATER] = [...'\t\n !"\'/=>'].map(
  (character) => character.charCodeAt(0),
);
const OUTSIDE_SUBSET = new Error('outside the subset');

export interface ParsedElement {
  readonly element: XmlElement;
  /** The line on which it ends. */
  readonly lastLine: number;
  /**
   * Its tags, values and texts are spelt as Canonical XML spells them, with declarations before
   * attributes, and it has no comment. Nothing is said of which are declared, or of their order.
   */
  readonly canonicalSyntax: boolean;
}

/**
 * Parses a text that is exactly one element, about twice as fast as saxes, if it keeps to the
 * subset of XML that nearly all metadata does: ASCII names, no CDATA, no instructions, and no
 * character beyond U+FFFF. It never refuses anything. For whatever is outside the subset, malformed
 * or over a limit it returns undefined, and the caller asks saxes.
 *
 * `scope`, `line` and `depth` say where the text stands in its document.
 */
export function parseSubset(
  text: string,
  scope: Scope,
  line: number,
  depth = 0,
): ParsedElement | undefined {
  if (text.length > LONGEST || !isUsual(text) || text.includes(']]>')) return undefined;
  try {
    return new SubsetParser(text, line).parse(scope, depth);
  } catch (error) {
    if (error === OUTSIDE_SUBSET) return undefined;
    throw error;
  }
}

function isUsual(text: string): boolean {
  return USUAL_CHARACTERS.exec(text)?.[0].length === text.length;
}

function giveUp(): never {
  throw OUTSIDE_SUBSET;
}

class SubsetParser {
  readonly #text: string;
  readonly #tags: Occurrences;
  readonly #ampersands: Occurrences;
  readonly #lineFeeds: Occurrences;
  readonly #tabs: Occurrences;
  #at = 0;
  #nodes = 0;
  #line: number;
  /** The line feeds before this position have been added to the line. */
  #counted = 0;
  #canonical: boolean;

  constructor(written: string, line: number) {
    this.#canonical = !written.includes('\r');
    const text = this.#canonical ? written : written.replace(/\r\n?/g, '\n');
    this.#text = text;
    this.#line = line;
    this.#tags = new Occurrences(text, '<');
    this.#ampersands = new Occurrences(text, '&');
    this.#lineFeeds = new Occurrences(text, '\n');
    this.#tabs = new Occurrences(text, '\t');
  }

  parse(scope: Scope, depth: number): ParsedElement {
    if (this.#tags.from(0) !== 0) giveUp();
    const element = this.#element(scope, depth);
    if (this.#at !== this.#text.length || this.#nodes > LIMITS.entityNodes) giveUp();
    return { element, lastLine: this.#lineAt(this.#at), canonicalSyntax: this.#canonical };
  }

  /** Reads what begins at `#at`, and moves `#at` past it, as the methods below do. */
  #element(scope: Scope, depth: number): XmlElement {
    const text = this.#text;
    const line = this.#lineAt(this.#at++);
    const name = this.#name();
    const attributes = this.#attributes();
    const element = resolveStartTag(name, attributes, scope, line, giveUp);
    if (element.declared && longestNameIn(attributes) > LONGEST_NAME) giveUp();
    this.#nodes += attributes.length + weightOf(element);
    if (depth >= LIMITS.depth || this.#nodes > LIMITS.entityNodes) giveUp();
    const empty = text.charCodeAt(this.#at) === SLASH;
    if (empty) this.#at++;
    this.#canonical &&= !empty;
    this.#expect(GREATER);
    if (empty) return element;
    this.#content(element, depth);
    const end = this.#at + 2 + name.written.length;
    if (text.slice(this.#at + 2, end) !== name.written) giveUp();
    this.#at = end;
    this.#skipSpace();
    this.#expect(GREATER);
    return element;
  }

  #name(): Name {
    const name = nameAt(this.#text, this.#at) ?? giveUp();
    this.#at += name.written.length;
    return name;
  }

  /** Up to the "/" or ">" that ends a start tag. */
  #attributes(): RawAttribute[] {
    const attributes: RawAttribute[] = [];
    for (;;) {
      const start = this.#at;
      if (this.#text.charCodeAt(start) === SPACE) this.#at++;
      this.#skipSpace();
      const next = this.#text.charCodeAt(this.#at);
      if (next === GREATER || next === SLASH) {
        this.#canonical &&= this.#at === start;
        return attributes;
      }
      if (this.#at === start || attributes.length === LIMITS.attributes) giveUp();
      const name = this.#name();
      for (const earlier of attributes) {
        if (earlier.name.written === name.written) giveUp();
        if (name.declares && !earlier.name.declares) this.#canonical = false;
      }
      this.#skipSpace();
      this.#expect(EQUALS);
      this.#skipSpace();
      attributes.push({ name, value: this.#value() });
    }
  }

  #value(): string {
    const text = this.#text;
    const quote = text.charCodeAt(this.#at);
    if (quote !== QUOTE && quote !== APOSTROPHE) giveUp();
    const start = this.#at + 1;
    const end = text.indexOf(quote === QUOTE ? '"' : "'", start);
    if (end < 0 || this.#tags.from(start) < end) giveUp();
    this.#at = end + 1;
    this.#canonical &&= quote === QUOTE;
    const written = text.slice(start, end);
    const hasSpace = this.#lineAt(start) !== this.#lineAt(end) || this.#tabs.from(start) < end;
    if (!hasSpace && this.#ampersands.from(start) >= end) return written;
    const value = resolved(written.replace(/[\t\n]/g, ' '));
    this.#canonical &&= escapeValue(value) === written;
    return value;
  }

  /** Up to the "<" of the element's end tag. */
  #content(element: XmlElement, depth: number): void {
    const { children, scope } = element;
    const text = this.#text;
    for (;;) {
      const start = this.#at;
      const tag = this.#tags.from(start);
      if (tag + 1 >= text.length) giveUp();
      if (tag > start) {
        const characters = this.#characters(start, tag);
        element.textLine ||= lineOfText(characters, this.#lineAt(start));
        children.push(characters);
      }
      this.#at = tag;
      const next = text.charCodeAt(tag + 1);
      if (next === SLASH) return;
      if (next === BANG) children.push({ kind: 'comment', text: this.#comment() });
      else children.push(this.#element(scope, depth + 1));
    }
  }

  #characters(start: number, end: number): string {
    const written = this.#text.slice(start, end);
    const text = this.#ampersands.from(start) < end ? resolved(written) : written;
    this.#canonical &&= text === written ? !text.includes('>') : escapeText(text) === written;
    this.#nodes++;
    return text;
  }

  #comment(): string {
    const text = this.#text;
    const start = this.#at + '<!--'.length;
    const end = text.indexOf('--', start);
    if (end < 0 || !text.startsWith('<!--', this.#at)) giveUp();
    this.#at = end + 2;
    this.#expect(GREATER);
    this.#nodes++;
    this.#canonical = false;
    return text.slice(start, end);
  }

  #expect(code: number | undefined): void {
    if (this.#text.charCodeAt(this.#at++) !== code) giveUp();
  }

  /** White space that may be there, and that the canonical form does not have. */
  #skipSpace(): void {
    for (
      let code = this.#text.charCodeAt(this.#at);
      code === SPACE || code === LF || code === TAB;
    ) {
      code = this.#text.charCodeAt(++this.#at);
      this.#canonical = false;
    }
  }

  #lineAt(position: number): number {
    for (let at = this.#lineFeeds.from(this.#counted); at < position; this.#line++) {
      this.#counted = at + 1;
      at = this.#lineFeeds.from(this.#counted);
    }
    return this.#line;
  }
}

function resolved(written: string): string {
  return written.replace(REFERENCE, (_, name?: keyof typeof PREDEFINED, number?: string) => {
    if (name) return PREDEFINED[name];
    const code = Number(`0${number ?? giveUp()}`);
    const character = String.fromCharCode(code);
    return code > 0xffff || !isUsual(character) ? giveUp() : character;
  });
}
