import { Refusal, type RefusalCode } from '../base/errors.js';
import { LIMITS } from './limits.js';
import { EMPTY_SCOPE, NS, type Scope } from './namespaces.js';
import { flatten, Saxes } from './saxes.js';
import { type RawAttribute, StartTags } from './start-tag.js';
import { isNamed, type XmlElement, type XmlNode } from './tree.js';

/**
 * A document arrives in pieces. A group (md:EntitiesDescriptor) opens and closes and keeps no children; everything
 * else arrives whole, as a tree. `depth` counts the groups around a piece, and `source` is its text as written.
 */
export type XmlEvent =
  | {
      readonly kind: 'open' | 'close';
      readonly node: XmlElement;
      readonly depth: number;
      readonly source: string;
    }
  | {
      readonly kind: 'node';
      readonly node: XmlNode;
      readonly depth: number;
      readonly source: string;
    };

/** Where a piece of text stood in its document. */
export interface Place {
  readonly name: string;
  readonly line?: number;
  readonly scope?: Scope;
}

/** The start tags of all open groups are held at once. */
const LONGEST_GROUP_TAG = 256 * 1024;
/** Past this many characters, an entity's strings are worth flattening. */
const LARGE = 512 * 1024;
const TOO_LARGE =
  'an entity (or other element, comment or text) is larger than the limit of 10 MiB';

/** The strict parser behind every command: text in, events out, limits enforced. */
export class XmlParser {
  readonly #place: Place;
  readonly #saxes = new Saxes();
  readonly #tags = new StartTags((problem) => this.#malformed(problem));
  /** The open elements: first the groups, then the tree being built. */
  readonly #open: XmlElement[] = [];
  #groups = 0;
  #events: XmlEvent[] = [];
  #attributes: RawAttribute[] = [];
  #tagLine = 0;
  #nodes = 0;
  #entities = 0;
  /** The text that no event has accounted for yet: from earlier writes, and from this one. Joining them would copy both. */
  #earlier = '';
  #latest = '';
  #pendingOffset = 0;
  #ending = false;

  constructor(place: Place) {
    this.#place = place;
    const saxes = this.#saxes;
    saxes.on('error', (error) => this.#malformed(error.message.replace(/^\d+:\d+: |\.$/g, '')));
    saxes.on('doctype', () => this.#refuseDoctype());
    saxes.on('xmldecl', ({ version }) => {
      if (version !== '1.0') this.#malformed(`XML ${version} is not read; write version="1.0"`);
      this.#take(0);
    });
    saxes.on('opentagstart', () => {
      // saxes has read one character past the name, which may have been a line feed.
      this.#tagLine = this.line - (saxes.column === 0 ? 1 : 0);
      this.#attributes = [];
    });
    saxes.on('attribute', (attribute) => {
      if (this.#pending > LARGE) flatten(attribute.value);
      if (this.#attributes.push(attribute) > LIMITS.attributes) {
        this.#refuse(
          'too-many-attributes',
          `an element has more than the limit of ${LIMITS.attributes} attributes`,
        );
      }
    });
    saxes.on('opentag', (tag) => this.#openElement(tag.name));
    saxes.on('closetag', () => this.#closeElement());
    // saxes reports text after it has read the "<" that ends it, and a comment before its ">".
    saxes.on('text', (text) => this.#add(text, this.#ending ? Number.POSITIVE_INFINITY : -1));
    saxes.on('cdata', (text) => this.#add(text, 0));
    saxes.on('comment', (text) => this.#add({ kind: 'comment', text }, 1));
    saxes.on('processinginstruction', ({ target, body }) =>
      this.#add({ kind: 'instruction', target, body }, 0),
    );
  }

  write(text: string, last: boolean): XmlEvent[] {
    const before = this.#pending;
    this.#earlier += this.#latest;
    this.#latest = text;
    this.#saxes.feed(text, last);
    if (Math.floor(this.#pending / LARGE) > Math.floor(before / LARGE)) flatten(this.#saxes.text);
    if (last || this.#pending > LIMITS.entityBytes) {
      if (/^\s*<!DOCTYPE/.test(this.#earlier + this.#latest)) this.#refuseDoctype();
      if (this.#pending > LIMITS.entityBytes) this.#refuse('entity-too-large', TOO_LARGE);
      this.#ending = true;
      this.#saxes.write(null);
    }
    const events = this.#events;
    this.#events = [];
    return events;
  }

  #openElement(name: string): void {
    const open = this.#open;
    if (open.length >= LIMITS.depth) {
      this.#refuse(
        'too-deep',
        `elements are nested deeper than the limit of ${LIMITS.depth} levels`,
      );
    }
    const parent = open.length > 0 ? open[open.length - 1] : undefined;
    const scope = parent?.scope ?? this.#place.scope ?? EMPTY_SCOPE;
    const element = this.#tags.element(name, this.#attributes, scope, this.#tagLine);
    this.#count(this.#attributes.length + weightOf(element));
    if (open.length > this.#groups) parent?.children.push(element);
    else if (isNamed(element, NS.md, 'EntitiesDescriptor')) {
      const source = this.#take(0);
      if (source.length > LONGEST_GROUP_TAG) {
        this.#refuse(
          'entity-too-large',
          'the start tag of a group is larger than the limit of 256 KiB',
        );
      }
      this.#events.push({ kind: 'open', node: element, depth: this.#groups++, source });
    } else if (isNamed(element, NS.md, 'EntityDescriptor') && ++this.#entities > LIMITS.entities) {
      this.#refuse('too-many-entities', 'the document has more than the limit of 500,000 entities');
    }
    open.push(element);
  }

  #closeElement(): void {
    const node = this.#open.pop();
    const depth = this.#open.length;
    if (node === undefined || depth > this.#groups) return;
    const source = this.#take(0);
    this.#events.push({ kind: depth < this.#groups ? 'close' : 'node', node, depth, source });
    this.#groups = depth;
  }

  #add(node: Exclude<XmlNode, XmlElement>, overshoot: number): void {
    const depth = this.#open.length;
    const siblings = depth > this.#groups ? this.#open[depth - 1]?.children : undefined;
    if (siblings) {
      this.#count(1);
      if (this.#pending > LARGE)
        flatten(typeof node === 'string' ? node : node.kind === 'comment' ? node.text : node.body);
      siblings.push(node);
    } else this.#events.push({ kind: 'node', node, depth, source: this.#take(overshoot) });
  }

  #count(nodes: number): void {
    this.#nodes += nodes;
    if (this.#nodes > LIMITS.entityNodes) {
      this.#refuse(
        'entity-too-large',
        'an entity has more than the limit of 250,000 elements, attributes and texts',
      );
    }
  }

  /** The text from the end of the last event to the parser's position. */
  #take(adjustment: number): string {
    const length = this.#saxes.position + adjustment - this.#pendingOffset;
    // A dash that was held back, or text that ends with its write, can leave the position in the earlier part.
    if (length < this.#earlier.length)
      [this.#earlier, this.#latest] = ['', this.#earlier + this.#latest];
    const taken = this.#latest.slice(0, length - this.#earlier.length);
    const source = this.#earlier + taken;
    if (length * 3 > LIMITS.entityBytes && Buffer.byteLength(source) > LIMITS.entityBytes) {
      this.#refuse('entity-too-large', TOO_LARGE);
    }
    // saxes passes over white space at the very start in silence.
    const blank =
      this.#pendingOffset === 0 ? source.slice(0, Math.max(0, source.indexOf('<'))) : '';
    if (blank)
      this.#events.push({
        kind: 'node',
        node: blank.replace(/\r\n?/g, '\n'),
        depth: 0,
        source: blank,
      });
    this.#earlier = '';
    this.#latest = this.#latest.slice(taken.length);
    this.#pendingOffset += source.length;
    this.#nodes = 0;
    return source.slice(blank.length);
  }

  get #pending(): number {
    return this.#earlier.length + this.#latest.length;
  }

  get line(): number {
    return this.#saxes.line + (this.#place.line ?? 1) - 1;
  }

  #refuseDoctype(): never {
    return this.#refuse('doctype', 'a DOCTYPE is not allowed in SAML metadata. Remove it');
  }

  #malformed(problem: string): never {
    return this.#refuse(
      'not-well-formed',
      `not well-formed XML: ${problem.slice(0, 200)}. Correct the file or fetch it again`,
    );
  }

  #refuse(code: RefusalCode, problem: string): never {
    const line = this.line;
    throw new Refusal(code, `${this.#place.name}:${line}: ${problem}.`, { line });
  }
}

/** A long namespace counts as several nodes, since the canonical form may write it out again at each use. */
function weightOf({ uri, attributes }: XmlElement): number {
  let weight = 1 + (uri.length >> 6);
  for (const attribute of attributes) weight += attribute.uri.length >> 6;
  return weight;
}

/** Parses the text of one element that is not a group, such as an event's `source`. */
export function parseElement(text: string, place: Place): XmlElement {
  for (const { kind, node } of new XmlParser(place).write(text, true)) {
    if (kind === 'node' && typeof node !== 'string' && node.kind === 'element') return node;
  }
  throw new Refusal('not-metadata', `${place.name} holds no single element.`);
}
