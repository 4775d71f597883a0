import { Refusal, type RefusalCode } from '../base/errors.js';
import { shortened } from '../base/text.js';
import { ENTITY_LIMITS, type EntityLimit, LIMITS, SKIPPING_LIMITS, weightOf } from './limits.js';
import { LONGEST_NAME, type Name, splitName } from './names.js';
import { EMPTY_SCOPE, NS, type Scope } from './namespaces.js';
import { PendingText } from './pending-text.js';
import { flatten, Saxes } from './saxes.js';
import { SkippedEntity } from './skipped-entity.js';
import { longestNameIn, resolveStartTag } from './start-tag.js';
import { parseSubset } from './subset-parser.js';
import { lineOfText, syntaxFault } from './syntax-faults.js';
import {
  attributeOf,
  isBlank,
  isNamed,
  nameOf,
  type XmlElement,
  type XmlEvent,
  type XmlNode,
} from './tree.js';

export type { XmlEvent };

/** Where a piece of text stood in its document. */
export interface Place {
  readonly name: string;
  readonly line?: number;
  readonly scope?: Scope;
}

/** Where a member of a group can begin. */
export interface MemberPlace {
  readonly scope: Scope;
  readonly depth: number;
  readonly line: number;
}

/** The start tags of all open groups are held at once. */
const LONGEST_GROUP_TAG = 256 * 1024;
/** Past this many characters, an entity's strings are worth flattening. */
const LARGE = 512 * 1024;

/** Reads any XML, and is the one parser that refuses it: text in, events out, limits enforced. */
export class XmlParser {
  readonly #place: Place;
  readonly #skipOverLimit: boolean;
  readonly #saxes = new Saxes();
  readonly #pending = new PendingText();
  /** The open elements: first the groups, then the tree being built. */
  readonly #open: XmlElement[] = [];
  #groups = 0;
  #events: XmlEvent[] = [];
  /** Of the start tag that is being read. */
  #attributes: { readonly name: string; readonly value: string }[] = [];
  #skipped: SkippedEntity | undefined;
  #linesBefore: number;
  #tagLine = 0;
  /** The line of saxes on which the last tag, text or comment ended, and the next thing began. */
  #lastEnd = 1;
  /** The line of the document on which the last text or comment began. */
  #nodeLine = 0;
  #nodes = 0;
  #entities = 0;
  #ending = false;

  constructor(place: Place, skipOverLimit = false) {
    this.#place = place;
    this.#skipOverLimit = skipOverLimit;
    this.#linesBefore = (place.line ?? 1) - 1;
    const saxes = this.#saxes;
    saxes.on('error', (error) => this.#refuseSyntax(error.message.replace(/^\d+:\d+: |\.$/g, '')));
    saxes.on('doctype', () => this.#refuseDoctype());
    saxes.on('xmldecl', ({ version }) => {
      if (version !== '1.0') this.#malformed(`XML ${version} is not read; write version="1.0"`);
      this.#take(0);
      this.#lastEnd = saxes.line;
    });
    saxes.on('opentagstart', () => {
      // saxes has read one character past the name, which may have been a line feed.
      this.#tagLine = this.line - (saxes.column === 0 ? 1 : 0);
    });
    saxes.on('attribute', ({ name, value }) => {
      if (this.#pending.length > LARGE) flatten(value);
      if (this.#attributes.push({ name, value: saxes.whole(value) }) > SKIPPING_LIMITS.attributes)
        this.#refuseOver('attributes');
    });
    saxes.on('opentag', (tag) => this.#openElement(tag.name));
    saxes.on('closetag', () => this.#closeElement());
    // saxes reports text after it has read the "<" that ends it, and a comment before its ">".
    saxes.on('text', (text) =>
      this.#add(saxes.whole(text), this.#ending ? Number.POSITIVE_INFINITY : -1),
    );
    saxes.on('cdata', (text) => {
      const parent = this.#open.at(-1);
      if (parent) parent.hasCdata = true;
      this.#add(saxes.whole(text), 0);
    });
    saxes.on('comment', (text) => this.#add({ kind: 'comment', text: saxes.whole(text) }, 1));
    saxes.on('processinginstruction', ({ target, body }) =>
      this.#add({ kind: 'instruction', target, body: saxes.whole(body) }, 0),
    );
  }

  get line(): number {
    return this.#saxes.line + this.#linesBefore;
  }

  write(text: string, last: boolean): XmlEvent[] {
    const pending = this.#pending;
    pending.add(text);
    this.#saxes.feed(text, last);
    const tooLarge = pending.length > LIMITS.entityBytes;
    if ((last || tooLarge) && this.#open.length === 0 && /^\s*<!DOCTYPE/.test(pending.text))
      this.#refuseDoctype();
    if (tooLarge) {
      this.#exceed('bytes', pending.length > SKIPPING_LIMITS.entityCharacters);
      pending.drop();
    }
    this.#ending = last;
    if (last) this.#saxes.write(null);
    const events = this.#events;
    this.#events = [];
    return events;
  }

  /**
   * Where the parser stands, if that is directly in a group with nothing unfinished: all the text
   * that it was given has had its event, so no tag, comment, instruction or CDATA is open.
   */
  get betweenMembers(): MemberPlace | undefined {
    const depth = this.#open.length;
    const scope = this.#open.at(-1)?.scope;
    if (!scope || this.#pending.length > 0 || depth !== this.#groups) return undefined;
    return { scope, depth, line: this.line };
  }

  /** Of the entity that is being read. Its own start tag may be what cannot be read. */
  get entityID(): string | undefined {
    return (
      attributeOf(this.#entity, 'entityID') ??
      this.#attributes.find(({ name }) => name === 'entityID')?.value
    );
  }

  /** Accounts for an entity that stood here, between members, and that the parser is not given. */
  passEntity(lineEnds: number): void {
    this.#countEntity();
    this.#linesBefore += lineEnds;
  }

  #openElement(name: string): void {
    const open = this.#open;
    const depth = open.length;
    const parent = depth > 0 ? open[depth - 1] : undefined;
    const scope = parent?.scope ?? this.#place.scope ?? EMPTY_SCOPE;
    const attributes = this.#attributes.length;
    const raw = this.#attributes.map(({ name, value }) => ({ name: this.#split(name), value }));
    const longest = Math.max(name.length, longestNameIn(raw));
    if (longest > SKIPPING_LIMITS.nameCharacters) this.#refuseOver('names');
    const element = resolveStartTag(this.#split(name), raw, scope, this.#tagLine, (problem) =>
      this.#malformed(problem),
    );
    if (attributes > 0) this.#attributes = [];
    open.push(element);
    this.#lastEnd = this.#saxes.line;
    if (this.#skipped) this.#skipped.open(element);
    else if (depth > this.#groups) parent?.children.push(element);
    else this.#beginMember(element);
    if (depth >= LIMITS.depth) this.#exceed('depth');
    if (attributes > LIMITS.attributes) this.#exceed('attributes');
    if (longest > LONGEST_NAME) this.#exceed('names');
    // Looking up a prefix takes a step for each level.
    this.#count((attributes + weightOf(element)) * (1 + (depth >> 6)));
  }

  #split(name: string): Name {
    return splitName(name) ?? this.#malformed(`malformed name: ${name}`);
  }

  /** An element that is the root or stands directly in a group. */
  #beginMember(element: XmlElement): void {
    this.#nodes = 0;
    if (isNamed(element, NS.md, 'EntitiesDescriptor')) {
      const source = this.#take(0);
      const problem = 'the start tag of a group is larger than the limit of 256 KiB';
      if (source.length > LONGEST_GROUP_TAG) this.#refuse('entity-too-large', problem);
      this.#events.push({ kind: 'open', node: element, depth: this.#groups++, source });
    } else if (isNamed(element, NS.md, 'EntityDescriptor')) this.#countEntity();
  }

  #countEntity(): void {
    if (++this.#entities > LIMITS.entities)
      this.#refuse('too-many-entities', 'the document has more than the limit of 500,000 entities');
  }

  #closeElement(): void {
    const depth = this.#open.length - 1;
    const source = depth > this.#groups ? '' : this.#take(0);
    const node = this.#open.pop();
    this.#lastEnd = this.#saxes.line;
    if (node === undefined) return;
    if (this.#skipped) this.#skipped.close(node);
    else if (depth < this.#groups) this.#events.push({ kind: 'close', node, depth, source });
    else if (depth === this.#groups)
      this.#events.push({ kind: 'node', node, depth, source, lastLine: this.line });
    if (depth > this.#groups) return;
    this.#groups = depth;
    this.#skipped = undefined;
  }

  #add(node: Exclude<XmlNode, XmlElement>, overshoot: number): void {
    const depth = this.#open.length;
    // saxes would report the text first, and the fault after it.
    if (depth === 0 && typeof node === 'string' && !isBlank(node))
      this.#refuseSyntax('text data outside of root node');
    this.#nodeLine = this.#lastEnd + this.#linesBefore;
    this.#lastEnd = this.#saxes.line;
    if (depth === this.#groups) {
      const source = this.#take(overshoot);
      this.#events.push({ kind: 'node', node, depth, source });
      return;
    }
    this.#count(1);
    if (this.#pending.length > LARGE)
      flatten(typeof node === 'string' ? node : node.kind === 'comment' ? node.text : node.body);
    const parent = this.#open[depth - 1] as XmlElement;
    if (typeof node === 'string') parent.textLine ||= lineOfText(node, this.#nodeLine);
    if (this.#skipped) this.#skipped.add(node);
    else parent.children.push(node);
  }

  #count(nodes: number): void {
    this.#nodes += nodes;
    if (this.#nodes > LIMITS.entityNodes) this.#exceed('nodes');
    if (this.#nodes > SKIPPING_LIMITS.entityNodes)
      this.#refuseOver(this.#open.length > LIMITS.depth ? 'depth' : 'nodes');
  }

  /** The text from the end of the last event to the parser's position. */
  #take(adjustment: number): string {
    const start = this.#pending.offset;
    const source = this.#pending.take(this.#saxes.position + adjustment);
    const length = this.#pending.offset - start;
    const most = LIMITS.entityBytes;
    if (length > most || (length * 3 > most && Buffer.byteLength(source) > most))
      this.#exceed('bytes', length > SKIPPING_LIMITS.entityCharacters);
    if (start > 0) return source;
    // saxes passes over white space at the very start in silence.
    const blank = source.slice(0, Math.max(0, source.indexOf('<')));
    const node = blank.replace(/\r\n?/g, '\n');
    if (blank) this.#events.push({ kind: 'node', node, depth: 0, source: blank });
    return source.slice(blank.length);
  }

  /**
   * Skips the entity that is being read, if that is allowed, and otherwise refuses the document.
   */
  #exceed(limit: EntityLimit, farOver = false): void {
    const depth = this.#groups;
    const entity = this.#entity;
    if (farOver || !this.#skipOverLimit || !entity || depth === 0) this.#refuseOver(limit);
    if (!this.#skipped) {
      const emit = (event: XmlEvent) => this.#events.push(event);
      this.#skipped = new SkippedEntity(entity, depth, emit, (over) => this.#refuseOver(over));
      this.#skipped.takeOver(this.#open.slice(depth));
    }
    this.#skipped.exceeds(limit);
  }

  get #entity(): XmlElement | undefined {
    const member = this.#open[this.#groups];
    return member && isNamed(member, NS.md, 'EntityDescriptor') ? member : undefined;
  }

  #refuseOver(limit: EntityLimit): never {
    const { code, problem } = ENTITY_LIMITS[limit];
    return this.#refuse(code, problem + inEntity(this.entityID));
  }

  #refuseDoctype(): never {
    return this.#refuse('doctype', 'a DOCTYPE is not allowed in SAML metadata. Remove it');
  }

  #refuseSyntax(message: string): never {
    const open = this.#open.at(-1);
    const { problem, line } = syntaxFault(message, this.#saxes, {
      line: this.line,
      startLine: this.#lastEnd + this.#linesBefore,
      earlierLine: this.#nodeLine,
      open: open && { name: nameOf(open), line: open.line },
      outside: open ? '' : this.#pending.text,
    });
    return this.#malformed(problem, line);
  }

  #malformed(problem: string, line = this.line): never {
    return this.#refuse(
      'not-well-formed',
      `not well-formed XML: ${problem.slice(0, 200)}${inEntity(this.entityID)}. Correct the file or fetch it again`,
      line,
    );
  }

  #refuse(code: RefusalCode, problem: string, line = this.line): never {
    throw new Refusal(code, `${this.#place.name}:${line}: ${problem}.`, { line });
  }
}

/** The end of a clause that says where a fault is, if it is in an entity. */
export function inEntity(entityID: string | undefined): string {
  return entityID === undefined ? '' : `, in the entity ${shortened(entityID, 300)}`;
}

/** Parses the text of one element that is not a group, such as an event's `source`. */
export function parseElement(text: string, place: Place): XmlElement {
  const parsed = parseSubset(text, place.scope ?? EMPTY_SCOPE, place.line ?? 1);
  if (parsed && !isNamed(parsed.element, NS.md, 'EntitiesDescriptor')) return parsed.element;
  for (const { kind, node } of new XmlParser(place).write(text, true)) {
    if (kind === 'node' && typeof node !== 'string' && node.kind === 'element') return node;
  }
  throw new Refusal('not-metadata', `${place.name} holds no single element.`);
}
