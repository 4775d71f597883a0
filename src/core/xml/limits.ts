import type { XmlElement } from './tree.js';

const MIB = 1024 * 1024;

export const LIMITS = {
  depth: 64,
  attributes: 256,
  entityBytes: 10 * MIB,
  /** Ten MiB of empty elements would make a tree of gigabytes. */
  entityNodes: 250_000,
  documentBytes: 2048 * MIB,
  entities: 500_000,
} as const;

/**
 * How far an entity may be over the limits and still be skipped. Beyond these, the document is
 * refused.
 */
export const SKIPPING_LIMITS = {
  /** On all of the entity's open elements together, since those are held at once. */
  attributes: 20_000,
  attributeCharacters: 16 * MIB,
  entityCharacters: 64 * MIB,
  /** Of one name or namespace. V8 is slow to look up strings that are much longer. */
  nameCharacters: 16_000,
  /** Deep nodes count several times, so this bounds the depth too, at about 18,000 levels. */
  entityNodes: 2_500_000,
} as const;

/** The limits on one entity. Of several that it exceeds, the first is reported. */
export const ENTITY_LIMITS = {
  depth: { code: 'too-deep', problem: 'elements are nested deeper than the limit of 64 levels' },
  attributes: {
    code: 'too-many-attributes',
    problem: 'an element has more than the limit of 256 attributes',
  },
  bytes: {
    code: 'entity-too-large',
    problem: 'an entity (or other element, comment or text) is larger than the limit of 10 MiB',
  },
  nodes: {
    code: 'entity-too-large',
    problem: 'an entity has more than the limit of 250,000 elements, attributes and texts',
  },
  names: {
    code: 'not-well-formed',
    problem: 'a name or a namespace is longer than the limit of 1,024 characters',
  },
} as const;

export type EntityLimit = keyof typeof ENTITY_LIMITS;

/**
 * A long namespace counts as several nodes, since the canonical form may write it out again at each
 * use.
 */
export function weightOf({ uri, attributes }: XmlElement): number {
  let weight = 1 + (uri.length >> 6);
  for (const attribute of attributes) weight += attribute.uri.length >> 6;
  return weight;
}
