import { join } from 'node:path';
import { chunksOf } from '../../core/base/files.js';
import type { Spool } from '../../core/base/spool.js';
import { parsePublished } from '../../core/entities/published-form.js';
import { readSignedFeed } from '../../core/entities/signed-feed.js';
import { byEntityId, type Evidence } from '../../core/evidence/evidence.js';
import { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { type Verdicts, Vouching } from '../../core/evidence/vouching.js';
import { stillWithdrawn } from '../../core/formats/memory.js';
import { evidenceFileOf, type Provenance, sourcesByEntity } from '../../core/formats/provenance.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { formerlyOursAt } from '../../core/gates/takeover.js';
import { decompressed } from '../../core/xml/reader.js';
import type { AcceptedEntity } from '../validation/accept.js';
import { feedMemoriesOf } from '../validation/feed-memories.js';
import type { CarriedEvidence } from './carried-evidence.js';
import type { RequestDraft } from './request-draft.js';

/**
 * What the signer will find unvouched, if it believes all the evidence that is carried and last signed the current
 * release. This is the signer's own comparison, but an import is spared it if the build has only repaired it.
 */
export async function predictUnvouched(
  folder: string,
  draft: RequestDraft,
  provenance: Provenance,
  carried: readonly CarriedEvidence[],
  spool: Spool,
): Promise<Verdicts | undefined> {
  if (carried.length === 0) return undefined;
  const {
    configuration: { publisher, aggregates },
    edition,
    entities,
    store,
    declared,
  } = draft;
  const [previous, at, sources] = [
    draft.previous?.index,
    new Date(edition.createdAt),
    sourcesByEntity(provenance),
  ];
  const isCalledOurs = ({ entityID, registrar }: AcceptedEntity): boolean =>
    registrar === publisher || sources.get(entityID)?.kind === 'registry';
  const endorsed = carried.some(({ kind }) => kind === 'endorsement');
  const duplicated = new Set(
    draft.accepted.findings.flatMap(({ rule, entityID }) =>
      rule === 'duplicate-settled' ? entityID : [],
    ),
  );
  const latelyOurs = formerlyOursAt(previous, at);
  const needsLook = (entity: AcceptedEntity): boolean => {
    const { entityID, digest, editedByModule } = entity;
    const head = previous?.head(entityID);
    if (isCalledOurs(entity))
      return endorsed || (head ? head.own === false : duplicated.has(entityID));
    if (draft.fromRelease || head?.own || (!head && latelyOurs.has(entityID))) return true;
    return (
      head?.digest !== digest &&
      (editedByModule || entity.withdrawn !== undefined || !sources.get(entityID)?.evidence)
    );
  };
  const looked = new Set(entities.filter(needsLook));
  const needsFeeds = [...looked].some((entity) => !endorsed || !isCalledOurs(entity));
  const evidence: Evidence[] = [];
  for (const one of carried)
    evidence.push({
      ...one,
      copies: one.copies ?? (needsFeeds ? await copiesIn(folder, one, draft, spool) : new Map()),
    });
  const withdrawn = new Set(stillWithdrawn(previous?.memory, declared));
  const expected = new ExpectedEntities(provenance, publisher, withdrawn, at);
  const vouching = new Vouching({
    evidence,
    provenance,
    expected,
    publisher,
    endorsed,
    previous,
    latelyOurs,
    declared,
    aggregates,
    now: at,
  });
  for (const entity of entities) {
    const { entityID, digest, registrar } = entity;
    const element = () => parsePublished(store.text(entity).toString());
    if (looked.has(entity))
      vouching.check({
        entityID,
        digest,
        registrar,
        calledOurs: isCalledOurs(entity),
        source: sources.get(entityID),
        element,
      });
    else vouching.pass(entityID);
  }
  return vouching.finish();
}

async function copiesIn(
  folder: string,
  feed: CarriedEvidence,
  { configuration, edition, cache }: RequestDraft,
  spool: Spool,
): Promise<Evidence['copies']> {
  const source = configuration.sources.find(({ name }) => name === feed.name);
  if (!source) return new Map();
  const path = join(folder, evidenceFileOf(source));
  const policy = await policyFrom(source, () => new Date(edition.createdAt));
  const options = {
    spool,
    skipOverLimit: true,
    memory: cache ? feedMemoriesOf(configuration)(source) : undefined,
  };
  return byEntityId(
    (
      await readSignedFeed(
        () => decompressed(chunksOf(path), path),
        `The feed of ${feed.name}`,
        policy,
        options,
      )
    ).entities,
  );
}
