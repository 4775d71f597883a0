import { sha256 } from '../base/hash.js';
import { parseTime } from '../base/time.js';
import { applyEdits } from '../edits/attribute-edits.js';
import { removeCompromisedKeys } from '../edits/key-removal.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Provenance } from '../formats/provenance.js';
import { publishedForm } from '../metadata/published-form.js';
import { type FeedEntity, parseFeedEntity } from '../metadata/signed-feed.js';
import { repairEntity } from '../rules/repair.js';
import type { RepairSettings } from '../rules/repair-settings.js';
import { attributeOf, childElements, type XmlElement } from '../xml/tree.js';

/** What an honest build makes of an entity's copy in the evidence. */
export interface Expected {
  /** The SHA-256 of its published text. */
  readonly digest: string;
  /** It cannot be published without a key that is compromised. */
  readonly withheld: boolean;
  /** The earliest validUntil on it or on the groups around it, in milliseconds. */
  readonly expires: number;
}

/** Repeats on the evidence what the request says was done to each source: the built-in repairs, then the edits. */
export class ExpectedEntities {
  readonly #provenance: Provenance;
  readonly #publisher: string;
  readonly #compromised: CompromisedKeys;
  readonly #now: Date;
  readonly #prepared = new Map<string, Expected>();

  /** `compromised` has only keys that may be taken out with no further question. */
  constructor(provenance: Provenance, publisher: string, compromised: CompromisedKeys, now: Date) {
    this.#provenance = provenance;
    this.#publisher = publisher;
    this.#compromised = compromised;
    this.#now = now;
  }

  /** Works it out from a tree that has been parsed anyway, and changes that tree. */
  prepare(source: string, copy: FeedEntity, element: XmlElement): void {
    this.#prepared.set(source + copy.hash, this.#derive(source, copy, element));
  }

  of(source: string, copy: FeedEntity): Expected {
    return (
      this.#prepared.get(source + copy.hash) ??
      this.#derive(source, copy, parseFeedEntity(copy, source))
    );
  }

  elementOf(source: string, copy: FeedEntity): XmlElement {
    const element = parseFeedEntity(copy, source);
    this.#derive(source, copy, element);
    return element;
  }

  /** The copy as a build would publish it that made no repair at all. */
  unrepaired(source: string, copy: FeedEntity): XmlElement {
    const element = parseFeedEntity(copy, source);
    applyEdits(element, source, this.#provenance.edits);
    publishedForm(element);
    return element;
  }

  #derive(source: string, { inherited }: FeedEntity, element: XmlElement): Expected {
    const stated = this.#provenance.sources.find(({ name }) => name === source);
    const settings: RepairSettings = {
      ...stated?.repairs,
      kind: stated?.kind,
      publisher: this.#publisher,
    };
    const times = [
      ...inherited.validUntil,
      ...[element, ...childElements(element)].flatMap(
        (holder) => attributeOf(holder, 'validUntil') ?? [],
      ),
    ];
    const expires = times.reduce(
      (earliest, time) => Math.min(earliest, parseTime(time)?.getTime() ?? 0),
      Number.POSITIVE_INFINITY,
    );
    repairEntity(element, inherited, settings, { now: this.#now });
    applyEdits(element, source, this.#provenance.edits);
    const { withheld } = removeCompromisedKeys(element, this.#compromised);
    return { digest: sha256(publishedForm(element).text), withheld, expires };
  }
}
