import { ENTITY_LIMITS, type EntityLimit, SKIPPING_LIMITS } from './limits.js';
import { isElement, type XmlElement, type XmlEvent, type XmlNode } from './tree.js';

/** Escaping one long text for the canonical form would take many times its size in memory. */
const TEXT_SLICE = 64 * 1024;

/**
 * Turns an entity that is over a limit into events, and keeps no tree. Where a limit is noticed
 * depends on how the input was cut, so what came before that point is taken apart in the same way.
 */
export class SkippedEntity {
  readonly #entity: XmlElement;
  readonly #emit: (event: XmlEvent) => void;
  readonly #refuse: (limit: EntityLimit) => never;
  readonly #exceeded = new Set<string>();
  #depth: number;
  #attributes = 0;
  #attributeCharacters = 0;

  constructor(
    entity: XmlElement,
    depth: number,
    emit: (event: XmlEvent) => void,
    refuse: (limit: EntityLimit) => never,
  ) {
    this.#entity = entity;
    this.#depth = depth;
    this.#emit = emit;
    this.#refuse = refuse;
  }

  exceeds(limit: EntityLimit): void {
    this.#exceeded.add(limit);
  }

  /**
   * Takes over the tree that has been built so far. `open` lists its open elements, the entity
   * first.
   */
  takeOver(open: readonly XmlElement[]): void {
    for (const [level, element] of open.entries()) {
      const children = element.children.splice(0);
      this.open(element);
      for (const child of children) if (child !== open[level + 1]) this.add(child);
    }
  }

  open(node: XmlElement): void {
    this.#hold(node, 1);
    if (this.#attributes > SKIPPING_LIMITS.attributes) this.#refuse('attributes');
    if (this.#attributeCharacters > SKIPPING_LIMITS.attributeCharacters) this.#refuse('bytes');
    this.#emit({ kind: 'open', node, depth: this.#depth++, source: '', skipped: this.#entity });
  }

  close(node: XmlElement): void {
    this.#hold(node, -1);
    const skipped = this.#entity;
    const overLimit = node === skipped ? this.#problem() : undefined;
    this.#emit({ kind: 'close', node, depth: --this.#depth, source: '', skipped, overLimit });
  }

  add(node: XmlNode): void {
    if (isElement(node)) {
      this.takeOver([node]);
      this.close(node);
      return;
    }
    for (const part of typeof node === 'string' ? slicesOf(node) : [node])
      this.#emit({
        kind: 'node',
        node: part,
        depth: this.#depth,
        source: '',
        skipped: this.#entity,
      });
  }

  #hold({ attributes, declared }: XmlElement, sign: 1 | -1): void {
    this.#attributes += sign * (attributes.length + (declared?.size ?? 0));
    for (const { value } of attributes) this.#attributeCharacters += sign * value.length;
  }

  #problem(): string | undefined {
    return Object.entries(ENTITY_LIMITS).find(([limit]) => this.#exceeded.has(limit))?.[1].problem;
  }
}

function* slicesOf(text: string): Generator<string> {
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + TEXT_SLICE;
    // Half of a surrogate pair cannot be encoded.
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    yield text.slice(start, end);
  }
}
