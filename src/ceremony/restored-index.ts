import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { chunksOf } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { detached } from '../base/text.js';
import { type EntityHead, EntityIndex } from '../formats/entity-index.js';
import { hashOfEntityIDs, type Memory } from '../formats/memory.js';
import type { Release } from '../formats/release.js';
import { INDEX_FILE, mdqTreesOf, treeName } from '../formats/release-layout.js';
import type { CeremonyRecord } from '../formats/response.js';
import { openUntrusted } from '../formats/untrusted-files.js';
import { Comparison } from '../history/comparison.js';
import { EntityFinder } from '../metadata/entities.js';
import { entityIdOf } from '../metadata/entity.js';
import { publishedForm } from '../metadata/published-form.js';
import { summarise } from '../metadata/summary.js';
import { verifyDocument } from '../signature/verify.js';
import type { PublicKey } from '../trust/keys.js';
import { pinnedKeys } from '../trust/trust.js';
import { LIMITS } from '../xml/limits.js';
import type { NextState } from './state.js';

/** Makes the signer's index again from a release's signed files, and returns the number of entities. */
export async function indexRelease(
  release: Release,
  record: CeremonyRecord,
  keys: readonly PublicKey[],
  next: NextState,
  declared: readonly string[],
): Promise<number> {
  const signed: Memory = record.memory ?? {};
  const { heads, memory } = claimsOf(release, signed);
  const comparison = new Comparison({
    previous: undefined,
    publisher: record.publisher,
    now: record.signedAt,
    writer: next.index,
  });
  const policy = { trust: pinnedKeys(keys), clock: () => new Date(record.signedAt) };
  const seen = new Set<string>();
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
        if (seen.size === seen.add(entityID).size) return;
        const text = Buffer.from(publishedForm(element).text);
        const [hash, head] = [sha256(text), heads.get(entityID)];
        comparison.addEntity({
          entityID,
          digest: hash,
          source: head?.source,
          fromRegistry: head?.own,
          summary: () => summarise(element, hash),
          element: () => undefined,
        });
        next.texts.keep(hash, text);
      },
    );
    if (verified.digest !== digest)
      throw new Refusal(
        'bad-release',
        `${path} belongs to another release. Copy the release again.`,
      );
    comparison.addAggregate(name, members);
    for (const [position, tree] of mdqTreesOf(record).entries())
      if (tree.aggregate === name) comparison.addAggregate(treeName(tree, position), members);
  }
  comparison.finish(new Map());
  const compromised = [...new Set([...(signed.compromised ?? []), ...declared])];
  next.index.addMemory({ ...memory, ...signed, validUntil: record.validUntil, compromised });
  return seen.size;
}

/**
 * A release's own index is the online side's word. Which entities are ours is taken from it only if the record agrees.
 * What it remembers of removals can only make a gate trip, and so is taken as it is.
 */
function claimsOf(
  { folder, manifest }: Release,
  signed: Memory,
): { heads: Map<string, EntityHead>; memory: Memory } {
  const path = join(folder, INDEX_FILE);
  if (signed.ours === undefined) return { heads: new Map(), memory: {} };
  const damaged = (): Refusal =>
    new Refusal('bad-release', `${path} is missing or damaged. Copy the whole release again.`);
  const index = new EntityIndex(path, manifest.index, damaged);
  index.close();
  const heads = [...index.heads()];
  const believed =
    hashOfEntityIDs(heads.flatMap(({ entityID, own }) => (own ? entityID : []))) === signed.ours;
  const { formerlyOurs, losses } = index.memory;
  if (![formerlyOurs, losses].every((list) => Array.isArray(list ?? []))) throw damaged();
  return {
    heads: new Map(believed ? heads.map((head) => [head.entityID, head]) : []),
    memory: { formerlyOurs, losses },
  };
}
