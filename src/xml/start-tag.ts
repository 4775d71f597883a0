import { detached } from '../base/text.js';
import { NS, resolvePrefix, type Scope } from './namespaces.js';
import type { XmlAttribute, XmlElement } from './tree.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** Characters that XML allows in a name, but not first. */
// biome-ignore lint/suspicious/noMisleadingCharacterClass: the combining marks are meant one by one
const NOT_A_NAME_START = /^[-.0-9\u00b7\u0300-\u036f\u203f\u2040]/;
/** Maps a known URI to our own copy of it, which compares by identity. */
const KNOWN_URIS: ReadonlyMap<string, string> = new Map(Object.values(NS).map((uri) => [uri, uri]));
const REMEMBERED_NAMES = 1000;
/**
 * Of a name or a namespace. The canonical form repeats a namespace at every element that uses it.
 */
const LONGEST_NAME = 1024;

export interface RawAttribute {
  readonly name: string;
  readonly value: string;
}

interface Name {
  readonly prefix: string;
  readonly local: string;
}

/**
 * Applies "Namespaces in XML 1.0" to start tags. saxes can do so itself, at twice the time and
 * without the scopes.
 */
export class StartTags {
  readonly #fail: (problem: string) => never;
  readonly #names = new Map<string, Name>();

  constructor(fail: (problem: string) => never) {
    this.#fail = fail;
  }

  element(name: string, raw: readonly RawAttribute[], outer: Scope, line: number): XmlElement {
    let declared: Map<string, string> | undefined;
    for (const { name, value } of raw) {
      if (!isDeclaration(name)) continue;
      declared ??= new Map();
      this.#declare(declared, name === 'xmlns' ? '' : this.#split(name).local, value);
    }
    const scope = declared ? { declared, parent: outer } : outer;
    const attributes: XmlAttribute[] = [];
    let prefixed: Set<string> | undefined;
    for (const { name, value } of raw) {
      if (declared && isDeclaration(name)) continue;
      const { prefix, local } = this.#split(name);
      const uri = prefix === '' ? '' : this.#resolve(scope, prefix);
      // saxes refuses a repeated name, but cannot know that two prefixes mean one namespace. No
      // other prefix can mean that of xml.
      if (prefix !== '' && prefix !== 'xml') {
        prefixed ??= new Set();
        const expanded = `${local} ${uri}`;
        if (prefixed.has(expanded)) this.#fail(`duplicate attribute: ${name}`);
        prefixed.add(expanded);
      }
      attributes.push({ prefix, local, uri, value });
    }
    const { prefix, local } = this.#split(name);
    const uri = this.#resolve(scope, prefix);
    return { kind: 'element', prefix, local, uri, attributes, declared, scope, children: [], line };
  }

  #declare(declared: Map<string, string>, prefix: string, uri: string): void {
    if (prefix === 'xmlns' || uri === XMLNS || (prefix === 'xml') !== (uri === NS.xml)) {
      this.#fail('the prefixes xml and xmlns and their namespaces are reserved');
    }
    if (uri.length > LONGEST_NAME)
      this.#fail('a namespace is longer than the limit of 1,024 characters');
    if (prefix !== '' && uri === '')
      this.#fail(`the prefix ${prefix} is declared with an empty namespace`);
    declared.set(prefix, KNOWN_URIS.get(uri) ?? uri);
  }

  #resolve(scope: Scope, prefix: string): string {
    return (
      resolvePrefix(scope, prefix) ??
      this.#fail(`the prefix ${prefix} is not declared (add xmlns:${prefix})`)
    );
  }

  #split(written: string): Name {
    const known = this.#names.get(written);
    if (known) return known;
    if (written.length > LONGEST_NAME)
      this.#fail('a name is longer than the limit of 1,024 characters');
    const remember = this.#names.size < REMEMBERED_NAMES;
    const name = remember ? detached(written) : written;
    const colon = name.indexOf(':');
    const parts = { prefix: colon < 0 ? '' : name.slice(0, colon), local: name.slice(colon + 1) };
    if (
      colon >= 0 &&
      (colon === 0 ||
        !parts.local ||
        parts.local.includes(':') ||
        NOT_A_NAME_START.test(parts.local))
    ) {
      this.#fail(`malformed name: ${name}`);
    }
    if (remember) this.#names.set(name, parts);
    return parts;
  }
}

function isDeclaration(name: string): boolean {
  return name.charCodeAt(0) === 0x78 && (name === 'xmlns' || name.startsWith('xmlns:'));
}
