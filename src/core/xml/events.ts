import type { XmlElement, XmlNode } from './tree.js';

/**
 * A document arrives in pieces. A group (md:EntitiesDescriptor) opens and closes and keeps no
 * children; everything else arrives whole, as a tree.
 */
export type XmlEvent = (
  | { readonly kind: 'open' | 'close'; readonly node: XmlElement }
  | { readonly kind: 'node'; readonly node: XmlNode }
) & {
  /** The number of elements around it. */
  readonly depth: number;
  /** Its text as written. */
  readonly source: string;
  /** The line on which an element that arrives whole ends. */
  readonly lastLine?: number;
  /** If true, as in ParsedElement. */
  readonly canonicalSyntax?: boolean;
  /**
   * The entity that this is, or is a part of, if that is being skipped for being over a limit. Its
   * elements open and close as groups do, so that it can be digested without being held.
   */
  readonly skipped?: XmlElement;
  /** When a skipped entity closes: which limit it is over. */
  readonly overLimit?: string;
};
