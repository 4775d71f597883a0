import { counted } from '../../core/base/text.js';
import { describeDuration, parseTime } from '../../core/base/time.js';
import type { Difference } from '../../core/entities/changes.js';
import { deltasBetween, describeDeltas, replaced } from '../../core/entities/differences.js';
import { certificateFromBase64 } from '../../core/entities/entity-keys.js';
import { field } from '../../core/entities/places.js';
import { publishedForm } from '../../core/entities/published-form.js';
import { NS } from '../../core/xml/namespaces.js';
import type { XmlEvent } from '../../core/xml/parser.js';
import {
  attributeOf,
  childElements,
  childNamed,
  createElement,
  isElement,
  isNamed,
  nameOf,
  textOf,
  walk,
  type XmlElement,
} from '../../core/xml/tree.js';

/** These are made anew whenever a document is, and say nothing about the entity. */
const PER_EDITION: ReadonlySet<string> = new Set([
  'ID',
  'validUntil',
  'cacheDuration',
  'schemaLocation',
]);

/** Removes what differs between two copies of an entity that mean the same: layout, and the entity's own signatures. */
export function withoutFormatting(entity: XmlElement): void {
  walk(entity, (element) => {
    element.attributes = element.attributes.filter(({ local }) => !PER_EDITION.has(local));
    for (const attribute of element.attributes) attribute.value = respaced(attribute.value, ' ');
    if (element.children.some(isElement)) {
      element.children = element.children.filter((child) => !isNamed(child, NS.ds, 'Signature'));
    } else {
      // Text in the signature namespace is base64, which may be folded anywhere.
      element.children = [respaced(textOf(element), element.uri === NS.ds ? '' : ' ')];
    }
  });
}

/** A piece at a time, since one replacement holds all its matches, at many times their size. */
function respaced(text: string, space: string): string {
  return text.trim().replace(/.{1,65536}\s*/gs, (piece) => piece.replace(/\s+/g, () => space));
}

const MOST_GROUPS_NAMED = 5;
/** What an entity may carry that belongs to its document, and is left out when entities are compared. */
const LEFTOVERS = ['Signature', 'validUntil', 'cacheDuration', 'ID', 'schemaLocation'] as const;

/** What a metadata document says apart from its entities. */
export class DocumentFacts {
  /** As the root's PublicationInfo names it. */
  publisher: string | undefined;
  #root: XmlElement | undefined;
  #signature: XmlElement | undefined;
  readonly #extensions = createElement(NS.md, 'EntitiesDescriptor');
  #createdAt: string | undefined;
  /** Each group below the root, in words. */
  readonly #groups: string[] = [];
  readonly #leftovers = new Map<string, number>();

  /** Sees each event before its entity is changed in any way. */
  accept({ kind, node, depth }: XmlEvent): void {
    if (kind === 'close' || !isElement(node)) return;
    if (depth === 0) this.#root = { ...node, attributes: [...node.attributes] };
    if (isNamed(node, NS.md, 'EntityDescriptor')) this.#acceptEntity(node, depth);
    else if (depth === 0) return;
    else if (kind === 'open')
      this.#groups.push(
        `"${field(attributeOf(node, 'Name') ?? '')}"${attributeOf(node, 'validUntil') ? ' with a validUntil' : ''}`,
      );
    else if (depth > 1)
      this.#groups.push(
        `${this.#groups.pop()} with ${(node.local === 'Extensions' ? childElements(node) : [node]).map(nameOf).join(', ')}`,
      );
    else if (isNamed(node, NS.ds, 'Signature')) this.#signature = node;
    else this.#acceptExtensions(node);
  }

  /** How `after` differs. The dates and the ID that each edition has anew are no difference, but the length of its validity is. */
  differencesTo(after: DocumentFacts): Difference[] {
    const [old, next] = [this.#named(), after.#named()];
    const dated = this.#validity() !== undefined && after.#validity() !== undefined;
    const validity = (facts: DocumentFacts): string | undefined =>
      dated ? facts.#validity() : attributeOf(facts.#root, 'validUntil');
    // A request is not signed yet, which says nothing of the key that will sign it.
    const unsigned = this.#signature !== undefined && after.#signature === undefined;
    const pairs = [...old.keys()]
      .filter((what) => !unsigned || !what.startsWith('sign'))
      .map((what) => [what, old.get(what), next.get(what)] as const);
    const sameKey = old.get('signing key') === next.get('signing key');
    return [
      ...[...pairs, [dated ? 'validity' : 'validUntil', validity(this), validity(after)] as const]
        .filter(([what, from, to]) => from !== to && (sameKey || what !== 'signing certificate'))
        .map(([what, from, to]) => replaced('setting', what, from, to)),
      ...(unsigned ? [setting('changed', 'the new file is not signed, as a request is not')] : []),
      ...describeDeltas(deltasBetween(this.#extensions, after.#extensions)).map((one) => ({
        ...one,
        text: one.text.replace('in the entity', 'in the root'),
      })),
      ...groupChanges(this.#groups, after.#groups),
      ...LEFTOVERS.flatMap((name) => {
        const [from = 0, to = 0] = [this.#leftovers.get(name), after.#leftovers.get(name)];
        return from === to
          ? []
          : setting('changed', `entities with their own ${name}: ${from} before, ${to} now`);
      }),
    ];
  }

  #acceptEntity(entity: XmlElement, depth: number): void {
    if (depth === 0) {
      this.#signature = childNamed(entity, NS.ds, 'Signature');
      return;
    }
    const names = new Set<string>();
    walk(entity, ({ local, attributes }) => {
      for (const name of [local, ...attributes.map((attribute) => attribute.local)])
        names.add(name);
    });
    for (const name of LEFTOVERS)
      if (names.has(name)) this.#leftovers.set(name, (this.#leftovers.get(name) ?? 0) + 1);
  }

  #acceptExtensions(extensions: XmlElement): void {
    const info = childNamed(extensions, NS.mdrpi, 'PublicationInfo');
    this.publisher ??= attributeOf(info, 'publisher');
    this.#createdAt ??= attributeOf(info, 'creationInstant');
    if (info)
      info.attributes = info.attributes.filter(
        ({ local }) => local !== 'creationInstant' && local !== 'publicationId',
      );
    withoutFormatting(extensions);
    publishedForm(extensions, { keepValuePrefixes: false });
    this.#extensions.children.push(extensions);
  }

  #named(): Map<string, string | undefined> {
    const found = new Map<string, XmlElement>();
    if (this.#signature)
      walk(
        this.#signature,
        (element) => found.has(element.local) || found.set(element.local, element),
      );
    const written = found.get('X509Certificate');
    const certificate = written && certificateFromBase64(textOf(written));
    return new Map([
      ['root element', this.#root?.local],
      ['Name', attributeOf(this.#root, 'Name')],
      ['cacheDuration', attributeOf(this.#root, 'cacheDuration')],
      [
        'signing key',
        this.#signature && (certificate?.key.fingerprint ?? 'one that the signature does not name'),
      ],
      ['signing certificate', certificate?.fingerprint],
      [
        'signature algorithm',
        attributeOf(found.get('SignatureMethod'), 'Algorithm')?.replace(/.*#/, ''),
      ],
    ]);
  }

  #validity(): string | undefined {
    const [from, until] = [this.#createdAt, attributeOf(this.#root, 'validUntil')].map((time) =>
      parseTime(time ?? ''),
    );
    return from && until && describeDuration(until.getTime() - from.getTime());
  }
}

function groupChanges(before: readonly string[], after: readonly string[]): Difference[] {
  const onlyIn = (
    change: 'added' | 'removed',
    groups: readonly string[],
    others: readonly string[],
    how: string,
  ): Difference[] => {
    const known = new Set(others);
    const own = groups.filter((group) => !known.has(group));
    const named = `${own.slice(0, MOST_GROUPS_NAMED).join(', ')}${own.length > MOST_GROUPS_NAMED ? ' and more' : ''}`;
    return own.length > 0
      ? [
          {
            ...setting(change, `${counted(own.length, 'nested group')} ${how}: ${named}`),
            value: own.join(', '),
          },
        ]
      : [];
  };
  return [
    ...onlyIn('removed', before, after, 'flattened or removed'),
    ...onlyIn('added', after, before, 'added'),
  ];
}

function setting(change: Difference['change'], text: string): Difference {
  return { subject: 'setting', change, value: text, text, cause: text };
}
