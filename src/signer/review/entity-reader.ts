import { isUtf8 } from 'node:buffer';
import { Refusal } from '../../core/base/errors.js';
import { ambiguityIn } from '../../core/entities/ambiguity.js';
import { GROUP_SCOPE } from '../../core/entities/documents.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { publishedForm } from '../../core/entities/published-form.js';
import { unaccounted } from '../../core/formats/aggregate-file.js';
import { NS, resolvePrefix } from '../../core/xml/namespaces.js';
import { XmlParser } from '../../core/xml/parser.js';
import { parseSubset } from '../../core/xml/subset-parser.js';
import { isElement, isNamed, nameOf, walk, type XmlElement } from '../../core/xml/tree.js';

export interface AccountedEntity {
  readonly element: XmlElement;
  readonly canonical: Buffer;
}

/** Inside an entity, each of these could make a consumer see something other than what the review shows. */
const FORBIDDEN_ELEMENTS: ReadonlySet<string> = new Set([
  'EntityDescriptor',
  'EntitiesDescriptor',
  'Signature',
  'PublicationInfo',
]);

/**
 * Accounts for every byte of a piece of an aggregate: it is parsed, written out again in the published form, and must
 * come out the same. So it holds no comment, stray namespace or second reading that the tree does not show.
 */
export class EntityReader {
  readonly #parser = new XmlParser({ name: '' });

  constructor() {
    this.#parser.write(`<md:EntitiesDescriptor xmlns:md="${NS.md}">`, false);
  }

  read(piece: Buffer, where: string): AccountedEntity {
    if (!isUtf8(piece)) throw unaccounted(where, 'is not UTF-8');
    const text = piece.toString();
    const element = this.#parse(text, where);
    // Consumers trim an entityID, so one with white space could stand in for another entity.
    if (!/^[^\s\u0085]+$/.test(entityIdOf(element)))
      throw unaccounted(where, 'has no entityID, or one with white space');
    const named = `${where} (${entityIdOf(element).slice(0, 200)})`;
    walk(element, (inner) => refuseHiddenContent(inner, element, named));
    let published = publishedForm(element);
    if (published.text !== text)
      published = publishedForm(this.#parse(text, where), { numberExtensions: true });
    if (published.text !== text) throw unaccounted(named, 'is not in the published form');
    return {
      element,
      canonical: published.canonical === published.text ? piece : Buffer.from(published.canonical),
    };
  }

  #parse(text: string, where: string): XmlElement {
    const element = parseSubset(text, GROUP_SCOPE, 1, 1)?.element;
    if (element && isNamed(element, NS.md, 'EntityDescriptor')) return element;
    try {
      const [first, second] = this.#parser.write(text, false);
      if (first?.kind === 'open') throw unaccounted(where, 'is a nested group');
      if (
        first &&
        !second &&
        isElement(first.node) &&
        isNamed(first.node, NS.md, 'EntityDescriptor')
      )
        return first.node;
      throw unaccounted(
        where,
        'holds something beside or inside the entity, such as another element, entity or comment',
      );
    } catch (error) {
      if (!(error instanceof Refusal) || error.code === 'unaccounted-content') throw error;
      throw new Refusal(
        error.code,
        error.message.replace(/^:\d+/, () => where),
        { cause: error },
      );
    }
  }
}

function refuseHiddenContent(element: XmlElement, entity: XmlElement, where: string): void {
  if (element !== entity && FORBIDDEN_ELEMENTS.has(element.local))
    throw unaccounted(where, `holds ${nameOf(element)}`);
  const ambiguity = ambiguityIn(element);
  if (ambiguity) throw unaccounted(where, `holds ${nameOf(element)} with ${ambiguity}`);
  for (const { local, uri, value } of element.attributes) {
    // An ID could repeat the root's, and an expiry of its own would take the entity out of service unseen.
    const isId = local.length === 2 && local.toLowerCase() === 'id';
    const isExpiry =
      element.uri === NS.md && uri === '' && (local === 'validUntil' || local === 'cacheDuration');
    // A consumer reads an element as whatever xsi:type says, under any name.
    const isDisguise = uri === NS.xsi && local === 'type' && !isPlainValue(element, value);
    if (isId || isExpiry || isDisguise)
      throw unaccounted(where, `has the attribute ${local} on ${nameOf(element)}`);
  }
}

function isPlainValue(element: XmlElement, type: string): boolean {
  return (
    isNamed(element, NS.saml, 'AttributeValue') &&
    resolvePrefix(element.scope, type.split(':', 1)[0] ?? '') === NS.xs
  );
}
