import { isUtf8 } from 'node:buffer';
import { sha256 } from '../../core/base/hash.js';
import { GROUP_END } from '../../core/entities/documents.js';
import { isPlainlyCanonical } from '../../core/entities/published-form.js';
import { NS } from '../../core/xml/namespaces.js';
import { canonicalByXmlCrypto, parseWithXmldom } from './xml-crypto-reading.js';

const ATTRIBUTE = / ([^ =]+)="[^"]*"/g;
const TYPE_DECLARATION = / xmlns:[^ =]+="([^"]*)"/g;
const LINE_REFERENCE = /&#x(85|2028|2029);/g;

/**
 * What the canonical form of an entity's published text nearly always is. This is only a prediction:
 * it is used for bytes of which xml-crypto has said the same.
 */
export function expectedCanonical(entity: Buffer): Buffer {
  if (isPlainlyCanonical(entity)) return entity;
  const text = entity
    .toString()
    .replace(TYPE_DECLARATION, (declaration, uri) => (uri === NS.xs ? '' : declaration))
    .replace(LINE_REFERENCE, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
  return Buffer.from(text);
}

/**
 * Asks xml-crypto about the entities of one aggregate. A whole aggregate as a DOM would take
 * gigabytes, so each entity is canonicalised inside a copy of the root's start tag.
 */
export class EntityOpinion {
  readonly #root: string;
  readonly #name: string;
  readonly #context: string;
  #rootLength: number | undefined;

  constructor(root: string, name: string) {
    const declarations = root.match(ATTRIBUTE)?.filter((one) => one.startsWith(' xml'));
    this.#root = root;
    this.#name = name;
    this.#context = sha256(JSON.stringify(declarations ?? [])).slice(0, 16);
  }

  /** Names these bytes, under the namespaces that the root declares. */
  idOf(entity: Buffer): string {
    return `${this.#context} ${sha256(entity)}`;
  }

  /** xml-crypto's canonical form of an entity, if that is not the expected one. */
  unexpectedCanonical(entity: Buffer): Buffer | undefined {
    this.#rootLength ??= this.#canonicalInRoot('').length;
    const text = entity.toString();
    const canonical = this.#canonicalInRoot(text).slice(this.#rootLength);
    if (canonical === text && isPlainlyCanonical(entity) && isUtf8(entity)) return undefined;
    const bytes = Buffer.from(canonical);
    return bytes.equals(expectedCanonical(entity)) ? undefined : bytes;
  }

  #canonicalInRoot(text: string): string {
    const group = parseWithXmldom(`${this.#root}${text}${GROUP_END}`, this.#name);
    return canonicalByXmlCrypto(group).slice(0, -GROUP_END.length);
  }
}
