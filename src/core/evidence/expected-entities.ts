import { sha256 } from '../base/hash.js';
import { applyEdits } from '../edits/attribute-edits.js';
import { removeCompromisedKeys } from '../edits/key-removal.js';
import { publishedForm } from '../entities/published-form.js';
import { type FeedEntity, parseFeedEntity } from '../entities/signed-feed.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Memory } from '../formats/memory.js';
import { withdrawnKeys } from '../formats/memory.js';
import type { Provenance } from '../formats/provenance.js';
import { REPAIRS, repairEntity } from '../repairs/repair.js';
import type { Repair, RepairSettings } from '../rules/rule.js';
import type { SuffixTest } from '../rules/syntax/scopes.js';
import { isPublicSuffix } from '../rules/syntax/scopes.js';
import { attributeOf, childElements, type XmlElement } from '../xml/tree.js';
import type { RepairedCopy } from './copy-comparison.js';

/** What an honest build makes of an entity's copy in the evidence. */
export interface Expected {
  /** The SHA-256 of its published text. */
  readonly digest: string;
  /** It cannot be published without a key that is compromised. */
  readonly withheld: boolean;
  /** It depends on the time, as with a validUntil, or on which keys are compromised. */
  readonly changeable: boolean;
  readonly expired: boolean;
}

/** Repeats on the evidence what the request says was done to each source: the built-in repairs, then the edits. */
export class ExpectedEntities {
  readonly #provenance: Provenance;
  readonly #publisher: string;
  readonly #compromised: CompromisedKeys;
  readonly #now: Date;
  readonly #isSuffix: SuffixTest | undefined;
  readonly #repairs: readonly Repair[];
  readonly #prepared = new Map<string, Expected>();

  /** `listed` has the signer's own compromised keys, which may be taken out with no question. */
  constructor(
    provenance: Provenance,
    { publisher, now }: { readonly publisher: string; readonly now: Date },
    declared: readonly string[],
    memory: Memory | undefined,
    listed: CompromisedKeys = new Set(),
  ) {
    // A key whose declaration is being taken back must be expected in its entity again.
    const withdrawn = withdrawnKeys(memory).filter((key) => declared.includes(key));
    const { knownRepairs, publicSuffixes } = provenance;
    this.#provenance = provenance;
    this.#publisher = publisher;
    this.#compromised = new Set([...listed, ...withdrawn]);
    this.#now = now;
    // The two machines' lists may differ, so the request's counts. But a pattern under a public suffix
    // speaks for every organisation there, and no request can allow that.
    const stated = new Set(publicSuffixes);
    this.#isSuffix =
      publicSuffixes &&
      ((domain, inPattern) => stated.has(domain) || (inPattern && isPublicSuffix(domain)));
    this.#repairs = REPAIRS.filter(({ name }) => knownRepairs?.includes(name) ?? true);
  }

  /** The time by which a source's copies expire. */
  protected expiryTimeOf(_source: string): Date {
    return this.#now;
  }

  /** Works it out from a tree that has been parsed anyway, and changes that tree. */
  prepare(source: string, copy: FeedEntity, element: XmlElement): void {
    this.#prepared.set(source + copy.hash, this.#derive(source, copy, element).expected);
  }

  of(source: string, copy: FeedEntity): Expected {
    return (
      this.#prepared.get(source + copy.hash) ??
      this.#derive(source, copy, parseFeedEntity(copy, source)).expected
    );
  }

  /** `without` names optional repairs that are not to be made. */
  repaired(source: string, copy: FeedEntity, without: readonly string[] = []): RepairedCopy {
    const element = parseFeedEntity(copy, source);
    return { element, repairs: this.#derive(source, copy, element, without).repairs };
  }

  #derive(
    source: string,
    { inherited }: FeedEntity,
    element: XmlElement,
    without: readonly string[] = [],
  ): { expected: Expected; repairs: ReadonlySet<string> } {
    const stated = this.#provenance.sources.find(({ name }) => name === source);
    const { off = [], ...steering }: RepairSettings = stated?.repairs ?? {};
    const settings = {
      ...steering,
      off: [...off, ...without],
      kind: stated?.kind,
      publisher: this.#publisher,
    };
    const dated =
      inherited.validUntil.length > 0 ||
      [element, ...childElements(element)].some(
        (holder) => attributeOf(holder, 'validUntil') !== undefined,
      );
    const observed = repairEntity(
      element,
      inherited,
      settings,
      {
        now: this.expiryTimeOf(source),
        isSuffix: this.#isSuffix,
        requestVersion: this.#provenance.version,
      },
      this.#repairs,
    );
    const repairs = new Set(observed.map(({ rule }) => rule));
    applyEdits(element, source, this.#provenance.edits);
    const { withheld, keys } = removeCompromisedKeys(element, this.#compromised);
    const digest = sha256(publishedForm(element).text);
    return {
      expected: {
        digest,
        withheld,
        changeable: dated || keys.length > 0,
        expired: repairs.has('entity-expired'),
      },
      repairs,
    };
  }
}
