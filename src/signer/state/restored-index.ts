import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import { detached } from '../../core/base/text.js';
import { Comparison } from '../../core/comparison/comparison.js';
import { EntityFinder } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { publishedForm } from '../../core/entities/published-form.js';
import { summarise } from '../../core/entities/summary.js';
import { EntitySet } from '../../core/entity-set.js';
import type { EntityHead } from '../../core/formats/entity-index.js';
import type { TakenAway } from '../../core/formats/memory.js';
import { hashOfOurs, type Memory, withLater } from '../../core/formats/memory.js';
import type { Release } from '../../core/formats/release.js';
import { mdqTreesOf, treeName } from '../../core/formats/release-layout.js';
import type { CeremonyRecord } from '../../core/formats/response.js';
import { openUntrusted } from '../../core/formats/untrusted-files.js';
import { verifyDocument } from '../../core/signature/verify.js';
import type { PublicKey } from '../../core/trust/keys.js';
import { pinnedKeys } from '../../core/trust/trust.js';
import { LIMITS } from '../../core/xml/limits.js';
import type { SignedTexts } from './last-signed-entities.js';

/** Makes the signer's set again from a release's signed files. */
export async function entitiesOfRelease(
  release: Release,
  record: CeremonyRecord,
  keys: readonly PublicKey[],
  texts: SignedTexts,
  kept: Memory,
): Promise<EntitySet> {
  const signed: Memory = record.memory ?? {};
  const { heads, memory } = claimsOf(release, signed);
  const comparison = new Comparison({
    previous: undefined,
    publisher: record.publisher,
    now: record.signedAt,
  });
  const policy = { trust: pinnedKeys(keys), clock: () => new Date(record.signedAt) };
  const aggregates = new Map<string, readonly string[]>();
  // The form that is reviewed is the one from which nothing was stripped.
  for (const { name, digest } of record.aggregates.toSorted(
    (a, b) => Number(Boolean(a.strip)) - Number(Boolean(b.strip)),
  )) {
    const path = join(release.folder, `${name}.xml`);
    const finder = new EntityFinder(path);
    const members: string[] = [];
    const verified = await verifyDocument(
      chunksOf(openUntrusted(path, LIMITS.documentBytes, 'bad-release')),
      path,
      policy,
      (event) => {
        const element = finder.accept(event)?.element;
        if (!element) return;
        const entityID = detached(entityIdOf(element));
        members.push(entityID);
        if (comparison.entries.has(entityID)) return;
        const text = Buffer.from(publishedForm(element).text);
        const [hash, head] = [sha256(text), heads.get(entityID)];
        comparison.add({
          entityID,
          digest: hash,
          source: head?.source,
          fromRegistry: head?.own,
          summary: () => summarise(element, hash),
          element: () => undefined,
        });
        texts.keep(hash, text);
      },
    );
    if (verified.digest !== digest)
      throw new Refusal(
        'bad-release',
        `${path} belongs to another release. Copy the release again.`,
      );
    aggregates.set(name, members);
    for (const tree of mdqTreesOf(record))
      if (tree.aggregate === name) aggregates.set(treeName(tree), members);
  }
  const isInRecord = ({ entityID, at }: TakenAway): boolean =>
    Date.parse(at) <= Date.parse(record.signedAt) ||
    (signed.evidence?.takenAway ?? []).some((one) => one.entityID === entityID && one.at === at);
  const takenAway = [
    ...(signed.evidence?.takenAway ?? []),
    ...(kept.evidence?.takenAway ?? []).map((one) =>
      isInRecord(one) ? one : { ...one, restored: true as const },
    ),
  ].sort((a, b) => Date.parse(a.at) - Date.parse(b.at));
  return new EntitySet(comparison.entries, aggregates, {
    ...signed,
    validUntil: record.validUntil,
    formerlyOurs: joined(memory.formerlyOurs, signed.formerlyOurs, ({ entityID }) => entityID),
    losses: joined(memory.losses, signed.losses, (loss) => `${loss.aggregate} ${loss.entityID}`),
    compromised: joined(signed.compromised, kept.compromised, String),
    evidence: {
      settings: kept.evidence?.settings ?? signed.evidence?.settings,
      takenAway: joined(takenAway, [], ({ entityID }) => entityID),
      byEye: signed.evidence?.byEye,
      used: withLater(signed.evidence?.used ?? [], kept.evidence?.used ?? []),
    },
  });
}

/** Of several items of one name, the last counts. */
function joined<T>(
  first: readonly T[] | undefined,
  second: readonly T[] | undefined,
  nameOf: (item: T) => string,
): T[] {
  const items = [...(first ?? []), ...(second ?? [])];
  return [...new Map(items.map((item) => [nameOf(item), item])).values()];
}

/**
 * A release's own index is the online side's word. Which entities are ours is taken from it only if the record agrees.
 * What it remembers of removals can only make a gate trip, and so is added to what the record does.
 */
function claimsOf(
  release: Release,
  signed: Memory,
): { heads: Map<string, EntityHead>; memory: Memory } {
  // The signed files are enough for a restore, so a damaged index does not stop one.
  const index = signed.ours === undefined ? undefined : EntitySet.ifReadable(release);
  const heads = index?.heads() ?? [];
  const believed = hashOfOurs(heads) === signed.ours;
  const listed = <T>(list: readonly T[] | undefined): T[] =>
    Array.isArray(list) ? list.filter(Boolean) : [];
  return {
    heads: new Map(believed ? heads.map((head) => [head.entityID, head]) : []),
    memory: {
      formerlyOurs: listed(index?.memory.formerlyOurs),
      losses: listed(index?.memory.losses),
    },
  };
}
