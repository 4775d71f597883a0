import type { Proposal } from '../../core/assessment.js';
import type { NextEntity } from '../../core/comparison/comparison.js';
import { parsePublished } from '../../core/entities/published-form.js';
import type { FeedEntity } from '../../core/entities/signed-feed.js';
import type { Evidence } from '../../core/evidence/evidence.js';
import type { Expected } from '../../core/evidence/expected-entities.js';
import { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { voucherOf } from '../../core/evidence/vouching.js';
import type { UsedEvidence } from '../../core/formats/memory.js';
import type { Provenance } from '../../core/formats/provenance.js';
import type { Succession } from '../release/succession.js';
import { assessSuccession } from '../release/succession.js';
import type { Draft } from './draft.js';

/**
 * The signer's assessment of a request, if the signer last signed the current release, asks for
 * the evidence that fedsign.yaml names, and believes all that is carried.
 */
export function foresee(
  draft: Draft,
  { manifest, members }: Omit<Proposal, 'entities'>,
  provenance: Provenance,
  documents: readonly Evidence[],
): Succession {
  const { configuration, previous } = draft;
  const { sources, publisher } = configuration;
  const memory = previous?.entities.memory;
  const isAskedFor = ({ name, kind }: UsedEvidence): boolean =>
    sources.some(
      (source) => source.name === name && (kind === 'feed' ? source.evidence : source.endorsement),
    );
  const upstreams = sources.flatMap(({ name, evidence }) => (evidence ? name : []));
  const endorsed = [...documents, ...(memory?.evidence?.used ?? [])].some(
    (one) => one.kind === 'endorsement' && isAskedFor(one),
  );
  const expected = new AsBuilt(draft, documents, provenance, manifest, publisher, memory);
  const { assessment, at } = assessSuccession(
    previous,
    { manifest, members, entities: proposedEntities(draft) },
    configuration,
    new Date(manifest.createdAt),
    endorsed || upstreams.length > 0
      ? voucherOf({ documents, provenance, expected, upstreams, endorsed })
      : undefined,
  );
  const { evidence, ...rest } = assessment.next.memory;
  const used = evidence?.used?.filter(isAskedFor);
  const next = assessment.next.withMemory({ ...rest, evidence: { ...evidence, used } });
  return { previous, at, assessment: { ...assessment, next } };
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

  constructor(
    { entities, fromRelease }: Draft,
    documents: readonly Evidence[],
    ...rest: ConstructorParameters<typeof ExpectedEntities>
  ) {
    super(...rest);
    for (const { entityID, source, digest, editedByModule, withdrawn } of fromRelease
      ? []
      : entities) {
      const feed = documents.find(({ name, kind }) => name === source && kind === 'feed');
      const [copy, second] = feed?.copies.get(entityID) ?? [];
      if (copy && !second && !editedByModule && !withdrawn) this.#digests.set(copy, digest);
    }
  }

  override of(source: string, copy: FeedEntity): Expected {
    const digest = this.#digests.get(copy);
    const mayExpire = copy.inherited.validUntil.length > 0 || copy.text().includes('validUntil');
    return digest && !mayExpire
      ? { digest, withheld: false, dated: false, expired: false }
      : super.of(source, copy);
  }
}
