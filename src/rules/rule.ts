import { shortened } from '../base/text.js';
import type { AttributePattern, Profile } from '../formats/findings.js';
import type { Inherited } from '../metadata/entities.js';
import type { PublicKey } from '../trust/keys.js';
import type { Observation, Problem } from './observation.js';
import type { EntityView, PublishedView } from './view.js';

export type { Observation, Problem };

export interface RuleContext {
  readonly now: Date;
  /** Absent for `check` with no configuration. */
  readonly kind?: 'registry' | 'import';
  readonly publisher?: string;
  /** The registration authorities expected of this source. */
  readonly registrars?: readonly string[];
  /** When our aggregate expires. */
  readonly validUntil?: Date;
  /** Namespaces that are published beyond the default list. */
  readonly extensions?: readonly string[];
  readonly denyAttributes?: readonly AttributePattern[];
  isCompromised?(key: PublicKey): boolean;
}

/** E breaks consumers or trust, S is against a specification or settled practice, W is advice. */
export type Level = 'E' | 'S' | 'W' | 'repair';

export interface RuleDescription {
  readonly name: string;
  readonly level: Level;
  /** The profiles under which it is an error, whatever its level. */
  readonly raisedBy?: readonly Profile[];
  /** No override or waiver lowers it, because the signer or a consumer would refuse the whole aggregate. */
  readonly fixed?: true;
  readonly basis: string;
  readonly summary: string;
}

export interface Rule extends RuleDescription {
  check(entity: PublishedView, context: RuleContext): Iterable<Problem>;
}

/** Changes the entity, and says what it changed. */
export interface Repair extends RuleDescription {
  apply(entity: EntityView, context: RuleContext, inherited: Inherited): Iterable<Problem>;
}

export function at({ line }: { readonly line: number }, message: string): Problem {
  return { line, message };
}

/** A registrant's text, for a message. */
export function quoted(text: string): string {
  return `"${shortened(text)}"`;
}

/** Each item whose key an earlier item had. Items without a key are passed over. */
export function repeats<T>(items: readonly T[], keyOf: (item: T) => string | undefined): T[] {
  if (items.length < 2) return [];
  const seen = new Set<string>();
  return items.filter((item) => {
    const key = keyOf(item);
    return key !== undefined && seen.size === seen.add(key).size;
  });
}
