import { counted } from '../../core/base/text.js';
import { ambiguityIn } from '../../core/entities/ambiguity.js';
import { standalone } from '../../core/entities/published-form.js';
import { isDocumentAttribute } from '../../core/repairs/leftovers.js';
import {
  CONSUMER_LIMITS,
  hasLongName,
  hasLongTypePrefix,
  hasTooManyAttributes,
  SPARE_ATTRIBUTES,
} from '../../core/rules/consumer-limits.js';
import { at, quoted, type Rule } from '../../core/rules/rule.js';
import { ROOT_ONLY } from '../../core/rules/syntax/placement.js';
import type { PublishedView } from '../../core/rules/view.js';
import { canonicalForm } from '../../core/xml/canonical.js';
import { LIMITS } from '../../core/xml/limits.js';
import { FIXED_PREFIXES, NS } from '../../core/xml/namespaces.js';
import { nameOf, type XmlAttribute, type XmlElement } from '../../core/xml/tree.js';
import { canonicalByXmlCrypto, parseWithXmldom } from '../release/xml-crypto-reading.js';

/** Counts as the parser does: elements, attributes with their declarations, and texts. */
function hasTooManyNodes({ parts, text }: PublishedView): boolean {
  if (text.length < LIMITS.entityNodes) return false;
  const nodes = parts.reduce(
    (sum, { element }) => sum + element.children.length + element.attributes.length,
    1,
  );
  return nodes + text.split(' xmlns:').length + SPARE_ATTRIBUTES > LIMITS.entityNodes;
}

/** Whether the schema alone decides the names on an element. */
function isOrdinary({ uri, attributes }: XmlElement): boolean {
  return (uri === NS.md || uri === NS.ds) && attributes.every((attribute) => attribute.uri === '');
}

/** Parsers follow different editions of XML on which other characters a name may have. */
function nameBeyondAscii({ local, attributes, declared }: XmlElement): string | undefined {
  const isBeyond = (name: string): boolean => /[^ -~]/.test(name);
  if (isBeyond(local)) return local;
  return (
    attributes.find(({ local }) => isBeyond(local))?.local ??
    (declared && [...declared.keys()].find(isBeyond))
  );
}

/** xmldom keeps attributes in a plain object, which has these already. */
const INHERITED_NAMES = Object.getOwnPropertyNames(Object.prototype);

/** Whether a registrant has chosen any of the names on an element. Such names can trip xml-crypto in many ways. */
function hasFreeNames({ uri, local, attributes }: XmlElement): boolean {
  if (!FIXED_PREFIXES.has(uri) || INHERITED_NAMES.includes(local)) return true;
  const isFree = (attribute: XmlAttribute): boolean =>
    attribute.uri === ''
      ? local === 'AttributeValue' || INHERITED_NAMES.includes(attribute.local)
      : attribute.uri !== NS.xml && attribute.local !== 'contactType';
  return attributes.some(isFree);
}

/** The second opinion that `release` will ask for, while there is still time to drop one entity. */
function xmlCryptoAgrees({ root, text }: PublishedView): boolean {
  try {
    return (
      canonicalByXmlCrypto(parseWithXmldom(standalone(text), '')) === canonicalForm(root.element)
    );
  } catch {
    return false;
  }
}

function isUnusableNamespace(uri: string): boolean {
  return (
    uri !== '' &&
    !FIXED_PREFIXES.has(uri) &&
    !/^[a-z][a-z0-9+.-]*:[\w.~:/?#@!$()*+,;=%-]+$/i.test(uri)
  );
}

const MOST_KEYS = 100;
/** The signer refuses an entity with more keys than this. */
const SIGNER_KEY_LIMIT = 1000;

function distinctKeys({ keys }: PublishedView): number {
  return new Set(keys.map(({ facts }) => facts?.key.fingerprint)).size;
}

export const SIGNER_RULES: readonly Rule[] = [
  {
    name: 'unsignable-content',
    level: 'E',
    fixed: true,
    basis: 'XML Signature Best Practices',
    summary:
      'An entity holds no other entity, group, signature, PublicationInfo, `ID` or expiry of its own, no element inside a scope or an attribute value, and no boolean but `true`, `false`, `1` or `0`.',
    *check({ parts }) {
      for (const part of parts) {
        if (part.parent && ROOT_ONLY.has(part.element.local)) {
          yield at(part, `${part.label} cannot be published inside an entity. Remove it.`);
        }
        const ambiguity = ambiguityIn(part.element);
        if (ambiguity)
          yield at(
            part,
            `${part.label} has ${ambiguity}, which consumers read differently. Remove that.`,
          );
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
    basis: "fedsign's limits; JDK 25",
    summary:
      'As published, an entity has at most 63 levels, 200 attributes on an element, 1,000 characters in a name, 10 MiB and 250,000 nodes. An import has at most 20,000 elements and attributes.',
    *check(entity) {
      for (const part of entity.parts) {
        if (part.depth === LIMITS.depth) {
          yield at(
            part,
            `${part.label} is nested deeper than the limit of ${LIMITS.depth - 1} levels. Remove it.`,
          );
        }
        if (hasTooManyAttributes(part))
          yield at(
            part,
            `With namespace declarations, ${part.label} passes Java's limit of ${CONSUMER_LIMITS.attributes} attributes. Remove some.`,
          );
        if (
          hasLongName(part.element) ||
          part.element.attributes.some(hasLongName) ||
          hasLongTypePrefix(part)
        )
          yield at(
            part,
            `A name or namespace on ${part.label} passes Java's limit of ${counted(CONSUMER_LIMITS.name, 'character')}. Shorten it.`,
          );
      }
      const { text } = entity;
      if (
        (text.length * 3 > LIMITS.entityBytes && Buffer.byteLength(text) > LIMITS.entityBytes) ||
        hasTooManyNodes(entity)
      ) {
        yield at(
          entity.root,
          'As published, the entity passes the limit of 10 MiB or 250,000 nodes. Shorten it.',
        );
      }
    },
  },
  {
    name: 'canonical-form',
    level: 'E',
    fixed: true,
    basis: 'Canonical XML 2.1, 2.2',
    summary:
      'Names are ASCII, namespaces are absolute URIs, and xml-crypto comes to the same canonical form.',
    *check(entity) {
      const { parts } = entity;
      for (const part of parts) {
        if (isOrdinary(part.element)) continue;
        const { attributes } = part.element;
        const name = nameBeyondAscii(part.element);
        if (name)
          yield at(part, `Some parsers refuse the name ${quoted(name)}. Write it in ASCII.`);
        const named = isUnusableNamespace(part.element.uri)
          ? part.element
          : attributes.find(({ uri }) => isUnusableNamespace(uri));
        if (named)
          yield at(
            part,
            `The namespace ${quoted(named.uri)} is not a plain absolute URI. Change it.`,
          );
      }
      const free = parts.find(({ element }) => hasFreeNames(element));
      if (free && !xmlCryptoAgrees(entity)) {
        yield at(
          free,
          `Verifiers disagree on the canonical form of the names at or after ${free.label}, which would break the signature. Rename or remove its own attributes.`,
        );
      }
    },
  },
  {
    name: 'key-limit',
    level: 'E',
    fixed: true,
    basis: "fedsign's limits",
    summary: 'An import has at most 100 distinct keys, and any entity at most 1,000.',
    *check(entity, { kind }) {
      const keys = distinctKeys(entity);
      if (kind === 'import' && keys > MOST_KEYS)
        yield at(
          entity.root,
          `The entity has ${counted(keys, 'key')}, and an import may have ${MOST_KEYS}. Remove those that are not in use.`,
        );
      else if (keys > SIGNER_KEY_LIMIT)
        yield at(
          entity.root,
          `The signer refuses an entity with more than ${counted(SIGNER_KEY_LIMIT, 'key')}. Remove those that are not in use.`,
        );
    },
  },
  {
    name: 'keys-numerous',
    level: 'W',
    basis: "fedsign's limits",
    summary: 'An entity of ours has at most 100 distinct keys.',
    *check(entity, { kind }) {
      const keys = distinctKeys(entity);
      if (kind !== 'import' && keys > MOST_KEYS)
        yield at(
          entity.root,
          `The entity has ${counted(keys, 'key')}, far more than the ${MOST_KEYS} that any deployment needs. Remove those that are not in use.`,
        );
    },
  },
];
