import { byCodePoint } from '../../base/text.js';
import { LIMITS } from '../../xml/limits.js';
import { FIXED_PREFIXES, NS } from '../../xml/namespaces.js';
import { nameOf, type XmlAttribute, type XmlElement } from '../../xml/tree.js';
import { isDocumentAttribute } from '../repairs/leftovers.js';
import { at, quoted, type Rule } from '../rule.js';
import type { PublishedView } from '../view.js';

const ROOT_ONLY: ReadonlySet<string> = new Set([
  'EntityDescriptor',
  'EntitiesDescriptor',
  'Signature',
  'PublicationInfo',
]);
/** A per-entity document adds ID, validUntil, cacheDuration and namespace declarations to the entity's own tag. */
const SPARE_ATTRIBUTES = 8;

/** At most this many: a declaration is not written again below an element that has it. */
function writtenAttributes({ attributes, declared }: XmlElement): number {
  const qualified = attributes.length < 2 ? attributes.length : new Set(attributes.map(({ uri }) => uri)).size;
  return attributes.length + qualified + 1 + (declared?.size ?? 0);
}

/** Counts as the parser does: elements, attributes with their declarations, and texts. */
function hasTooManyNodes({ parts, text }: PublishedView): boolean {
  if (text.length < LIMITS.entityNodes) return false;
  const nodes = parts.reduce((sum, { element }) => sum + element.children.length + element.attributes.length, 1);
  return nodes + text.split(' xmlns:').length + SPARE_ATTRIBUTES > LIMITS.entityNodes;
}

/** Whether the schema alone decides the names on an element. */
function isOrdinary({ uri, attributes }: XmlElement): boolean {
  return (uri === NS.md || uri === NS.ds) && attributes.every((attribute) => attribute.uri === '');
}

/** Parsers follow different editions of XML on which other characters a name may have. */
function nameBeyondAscii({ local, attributes, declared }: XmlElement): string | undefined {
  const names = [local, ...attributes.map((attribute) => attribute.local), ...(declared?.keys() ?? [])];
  return names.find((name) => /[^ -~]/.test(name));
}

/** The first attribute that xml-crypto, which sorts by namespace and name joined, would put elsewhere. */
function sortedDifferently(attributes: readonly XmlAttribute[]): XmlAttribute | undefined {
  if (attributes.length < 2 || attributes.every(({ uri }) => uri === '')) return undefined;
  const ours = attributes.toSorted((a, b) => byCodePoint(a.uri, b.uri) || byCodePoint(a.local, b.local));
  return ours.find(({ uri, local }, index) => {
    const before = ours[index - 1];
    return before && (before.uri === '') === (uri === '') && before.uri + before.local >= uri + local;
  });
}

function isUnusableNamespace(uri: string): boolean {
  return uri !== '' && !FIXED_PREFIXES.has(uri) && !/^[a-z][a-z0-9+.-]*:[\w.~:/?#@!$()*+,;=%-]+$/i.test(uri);
}

export const SIGNER_RULES: readonly Rule[] = [
  {
    name: 'unsignable-content',
    level: 'E',
    fixed: true,
    basis: 'XML Signature Best Practices',
    summary: 'An entity holds no other entity, group, signature, PublicationInfo, `ID` or expiry of its own.',
    *check({ parts }) {
      for (const part of parts) {
        if (part.parent && ROOT_ONLY.has(part.element.local)) {
          yield at(part, `${part.label} cannot be published inside an entity. Remove it.`);
        }
        for (const attribute of part.element.attributes) {
          if (isDocumentAttribute(attribute, part)) {
            yield at(part, `${nameOf(attribute)} cannot be published on ${part.label}. Remove it.`);
          }
        }
      }
    },
  },
  {
    name: 'entity-limits',
    level: 'E',
    fixed: true,
    basis: "fedsign's limits",
    summary: 'An entity keeps within the limits on depth, attributes and size once it stands in an aggregate.',
    *check(entity) {
      for (const part of entity.parts) {
        if (part.depth === LIMITS.depth) {
          yield at(part, `${part.label} is nested deeper than the limit of ${LIMITS.depth - 1} levels. Remove it.`);
        }
        const room = LIMITS.attributes - (part.parent ? 0 : SPARE_ATTRIBUTES);
        if (part.element.attributes.length * 2 + 2 > room && writtenAttributes(part.element) > room) {
          yield at(
            part,
            `With namespace declarations, ${part.label} passes the limit of ${LIMITS.attributes} attributes. Remove some.`,
          );
        }
      }
      const { text } = entity;
      if (
        (text.length * 3 > LIMITS.entityBytes && Buffer.byteLength(text) > LIMITS.entityBytes) ||
        hasTooManyNodes(entity)
      ) {
        yield at(entity.root, 'As published, the entity passes the limit of 10 MiB or 250,000 nodes. Shorten it.');
      }
    },
  },
  {
    name: 'canonical-form',
    level: 'E',
    fixed: true,
    basis: 'Canonical XML 2.1, 2.2',
    summary:
      'Names are ASCII, namespaces are absolute URIs, and xml-crypto sorts the attributes as the specification does.',
    *check({ parts }) {
      for (const part of parts) {
        if (isOrdinary(part.element)) continue;
        const { attributes } = part.element;
        const name = nameBeyondAscii(part.element);
        if (name) yield at(part, `Some parsers refuse the name ${quoted(name)}. Write it in ASCII.`);
        const named = isUnusableNamespace(part.element.uri)
          ? part.element
          : attributes.find(({ uri }) => isUnusableNamespace(uri));
        if (named) yield at(part, `The namespace ${quoted(named.uri)} is not a plain absolute URI. Change it.`);
        const attribute = sortedDifferently(attributes);
        if (attribute) {
          yield at(
            part,
            `Verifiers disagree on where ${quoted(attribute.local)} sorts among the attributes of ${part.label}, which would break the signature. Rename or remove it.`,
          );
        }
      }
    },
  },
];
