import { MINUTE } from '../../core/base/time.js';
import type { NextEntity } from '../../core/comparison/comparison.js';
import { parsePublished } from '../../core/entities/published-form.js';
import type { FeedEntity } from '../../core/entities/signed-feed.js';
import type { Members } from '../../core/entity-set.js';
import type { Evidence } from '../../core/evidence/evidence.js';
import type { Expected } from '../../core/evidence/expected-entities.js';
import { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { republisherOf } from '../../core/evidence/republishing.js';
import { voucherOf } from '../../core/evidence/vouching.js';
import type { Provenance } from '../../core/formats/provenance.js';
import { treeName } from '../../core/formats/release-layout.js';
import type { Succession } from '../release/succession.js';
import { assessSuccession } from '../release/succession.js';
import type { Draft } from './draft.js';
import { entitiesIn } from './draft.js';

/** An import that expires this soon could have expired by the time of the ceremony. */
const TIME_TO_SIGN = 30 * MINUTE;

/**
 * The signer's assessment of a request, if the signer last signed the current release, asks for
 * the evidence that fedsign.yaml names, and believes all that is carried.
 */
export function foresee(
  draft: Draft,
  provenance: Provenance,
  documents: readonly Evidence[],
): Succession {
  const { configuration, edition, previous } = draft;
  const { sources, aggregates } = configuration;
  const memory = previous?.entities.memory;
  const isAskedFor = ({ name, kind }: Pick<Evidence, 'name' | 'kind'>): boolean =>
    sources.some(
      (source) => source.name === name && (kind === 'feed' ? source.evidence : source.endorsement),
    );
  const upstreams = sources.flatMap(({ name, evidence }) => (evidence ? name : []));
  const endorsed = [...documents, ...(memory?.evidence?.used ?? [])].some(
    (one) => one.kind === 'endorsement' && isAskedFor(one),
  );
  const expected = new AsBuilt(draft, documents, provenance);
  const evidence = { documents, provenance, expected, upstreams, endorsed };
  const proposal = {
    manifest: { ...edition, aggregates, compromised: [...draft.declared].sort() },
    signingKeys: signingKeysOf(draft),
    members: membersOf(draft),
    entities: proposedEntities(draft),
  };
  const vouching = sources.some(({ republish }) => republish)
    ? republisherOf(evidence, edition.validUntil)
    : voucherOf(evidence);
  const voucher = endorsed || upstreams.length > 0 ? vouching : undefined;
  const at = new Date(edition.createdAt);
  const { assessment } = assessSuccession(previous, proposal, configuration, at, voucher);
  // The signer's record will have the rest, so the index keeps only what this request carries.
  const { evidence: remembered, ...rest } = assessment.next.memory;
  const used = remembered?.used?.filter((one) =>
    documents.some(({ name, kind }) => name === one.name && kind === one.kind),
  );
  const next = assessment.next.withMemory({ ...rest, evidence: { ...remembered, used } });
  return { previous, at, assessment: { ...assessment, next } };
}

function signingKeysOf({ configuration: { aggregates, mdqTrees }, plan }: Draft): string[] {
  const signings = [
    ...aggregates.map(({ name }) => plan.forAggregate(name)),
    ...mdqTrees.map(({ path }) => plan.forMdq(path)),
    plan.parallel,
  ];
  return [...new Set(signings.flatMap((one) => one?.certificate.key.fingerprint ?? []))];
}

function membersOf(draft: Draft): Members {
  const { aggregates, mdqTrees } = draft.configuration;
  const idsIn = (name: string): string[] => entitiesIn(name, draft).map(({ entityID }) => entityID);
  return new Map([
    ...aggregates.map(({ name }) => [name, idsIn(name)] as const),
    ...mdqTrees.map((tree) => [treeName(tree), idsIn(tree.aggregate)] as const),
  ]);
}

function* proposedEntities({ configuration, entities, store }: Draft): Generator<NextEntity> {
  const kinds = new Map(configuration.sources.map(({ name, kind }) => [name, kind]));
  for (const entity of entities) {
    const kind = kinds.get(entity.source ?? '');
    yield {
      entityID: entity.entityID,
      digest: entity.digest,
      source: kind && entity.source,
      fromRegistry: kind && kind === 'registry',
      summary: () => store.summary(entity),
      element: () => parsePublished(store.text(entity).toString()),
    };
  }
}

/** The build has just repaired the entities of a feed, and need not do so again to know the result. */
class AsBuilt extends ExpectedEntities {
  readonly #digests = new Map<FeedEntity, string>();

  readonly #feeds: readonly Evidence[];

  constructor(
    { configuration: { publisher }, edition, previous, declared, entities, fromRelease }: Draft,
    documents: readonly Evidence[],
    provenance: Provenance,
  ) {
    super(
      provenance,
      { publisher, now: new Date(edition.createdAt) },
      [...declared],
      previous?.entities.memory,
    );
    this.#feeds = documents.filter(({ kind }) => kind === 'feed');
    for (const { entityID, source, digest, editedByModule, withdrawn } of fromRelease
      ? []
      : entities) {
      const feed = this.#feeds.find(({ name }) => name === source);
      const [copy, second] = feed?.copies.get(entityID) ?? [];
      if (copy && !second && !editedByModule && !withdrawn) this.#digests.set(copy, digest);
    }
  }

  protected override expiryTimeOf(source: string): Date {
    const now = super.expiryTimeOf(source);
    const feed = this.#feeds.find(({ name }) => name === source);
    // What expires with its feed is the publisher's doing, and no registrant's.
    const left = feed?.validUntil ? Date.parse(feed.validUntil) - now.getTime() - 1 : TIME_TO_SIGN;
    return feed ? new Date(now.getTime() + Math.max(0, Math.min(left, TIME_TO_SIGN))) : now;
  }

  override of(source: string, copy: FeedEntity): Expected {
    const digest = this.#digests.get(copy);
    const mayExpire = copy.inherited.validUntil.length > 0 || copy.text().includes('validUntil');
    return digest && !mayExpire
      ? { digest, withheld: false, changeable: false, expired: false }
      : super.of(source, copy);
  }
}
