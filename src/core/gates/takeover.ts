import { field } from '../entities/places.js';
import type { EntitySet } from '../entity-set.js';
import { isOwn } from '../formats/entity-index.js';
import type { FormerEntity } from '../formats/memory.js';

/** What the takeover check needs to know of an entity. */
export interface Claims {
  readonly entityID: string;
  readonly scopes: readonly string[];
}

/** The entities that were ours within one validity. */
export function formerlyOursAt(
  previous: EntitySet | undefined,
  now: Date,
): Map<string, FormerEntity> {
  const lately = (previous?.memory.formerlyOurs ?? []).filter(
    ({ until }) => Date.parse(until) > now.getTime(),
  );
  return new Map(lately.map((entity) => [entity.entityID, entity]));
}

/** The domain that a scope is, or that a pattern ends in. A registrant's regular expression is never run. */
export function domainOf(scope: string): string {
  const plain = scope
    .toLowerCase()
    .slice(-1024)
    .replace(/\\([.-])|\[([.-])\]/g, '$1$2');
  return (
    plain
      .split(/[^\p{L}\p{N}_.-]/u)
      .findLast((part) => part.includes('.'))
      ?.replace(/^\.+|\.$/g, '') ?? plain
  );
}

/** Finds imports that newly claim what is ours. `build` leaves them out, and the signer stops at them. */
export class Takeovers {
  readonly #previous: EntitySet | undefined;
  readonly #publisher: string;
  readonly #formerlyOurs: ReadonlyMap<string, FormerEntity>;
  readonly #ours: Iterable<Claims>;
  #owners: Map<string, string> | undefined;

  /** `ours` has at least those of our entities that differ from `previous`. */
  constructor(
    previous: EntitySet | undefined,
    publisher: string,
    now: Date,
    ours: Iterable<Claims>,
  ) {
    this.#previous = previous;
    this.#publisher = publisher;
    this.#formerlyOurs = formerlyOursAt(previous, now);
    this.#ours = ours;
  }

  /** Says what an import claims, in words that follow its entityID. */
  claimOf(entity: Claims): string | undefined {
    const head = this.#previous?.head(entity.entityID);
    if (head ? isOwn(head, this.#publisher) : this.#formerlyOurs.has(entity.entityID))
      return 'has an entityID that was lately ours';
    for (const scope of this.#newScopesOf(entity)) {
      const owner = this.ownerOf(domainOf(scope));
      if (owner && owner !== entity.entityID)
        return `claims the scope ${field(scope)}, which belongs to our ${field(owner)}`;
    }
    return undefined;
  }

  #newScopesOf({ entityID, scopes }: Claims): string[] {
    const before = scopes.length > 0 ? this.#previous?.get(entityID)?.scopes : [];
    const known = new Set(before?.map(({ value }) => value));
    return scopes.filter((scope) => !known.has(scope));
  }

  /** The entity of ours that has this scope, or had it for as long as its entityID is protected. */
  ownerOf(domain: string): string | undefined {
    this.#owners ??= new Map(
      [...this.#earlierClaims(), ...this.#ours].flatMap(({ entityID, scopes }) =>
        scopes.map((scope) => [domainOf(scope), entityID] as const),
      ),
    );
    return this.#owners.get(domain);
  }

  *#earlierClaims(): Generator<Claims> {
    for (const { entityID, scopes = [] } of this.#formerlyOurs.values()) yield { entityID, scopes };
    for (const head of this.#previous?.heads() ?? []) {
      const scopes = isOwn(head, this.#publisher)
        ? this.#previous?.get(head.entityID)?.scopes
        : undefined;
      if (scopes) yield { entityID: head.entityID, scopes: scopes.map(({ value }) => value) };
    }
  }
}
