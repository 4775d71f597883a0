import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { FedsignError, Refusal } from '../../core/base/errors.js';
import { chunksOf, unlessMissing } from '../../core/base/files.js';
import { sha1 } from '../../core/base/hash.js';
import { counted } from '../../core/base/text.js';
import { EntitySet } from '../../core/entity-set.js';
import { compromisedKeysOf, isCompromised } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { mdqTreesOf, type Release, requireCurrentRelease } from '../../core/formats/release.js';
import { type CeremonyRecord, openEnvelope } from '../../core/formats/response.js';
import { type VerifiedDocument, verifyDocument } from '../../core/signature/verify.js';
import { pinnedKeys } from '../../core/trust/trust.js';
import { damagedFilesIn } from '../release/release-sums.js';
import { prefixesOf, validUntilOf } from '../release/served-paths.js';
import { requireNoCompromisedKey } from '../release/verified-response.js';
import { configuredKeys } from '../signing-plan/signing-plan.js';

/** Verifies a file of the release, which the key with this fingerprint must have signed. */
type Verify = (path: string, key: string) => Promise<VerifiedDocument>;

/** Expiry is judged apart, so that an expired release is not reported as a damaged one. */
export async function verifyCurrent(
  configuration: Configuration,
): Promise<{ release?: Release; problem?: string }> {
  const compromised = compromisedKeysOf(configuration);
  const keys = configuredKeys(configuration);
  const lost = keys.filter((key) => isCompromised(compromised, key));
  let release: Release | undefined;
  try {
    release = requireCurrentRelease(configuration.releases);
    const { folder, manifest } = release;
    const [damaged] = damagedFilesIn(folder);
    if (damaged) throw unsound(folder, damaged, 'is missing or was changed');
    const record = openEnvelope(manifest.record, keys, folder, 'bad-release');
    const policy = { trust: pinnedKeys(keys), clock: () => new Date(record.createdAt) };
    const verify: Verify = async (path, key) => {
      const file = join(folder, path);
      if (!existsSync(file)) throw unsound(folder, path, 'is missing');
      const verified = await verifyDocument(chunksOf(file), file, policy);
      if (verified.keyFingerprint !== key) throw unsound(folder, path);
      if (!lost.some(({ fingerprint }) => fingerprint === key)) return verified;
      const message = `${file} is signed with a compromised key. Release under a new key.`;
      throw new Refusal('compromised-key', message);
    };
    await verifyAggregates(release, record, verify);
    await verifyTrees(release, record, verify);
    requireNoCompromisedKey(EntitySet.ofRelease(release), compromised);
    return { release };
  } catch (error) {
    if (error instanceof FedsignError && error.exitCode === 1)
      return { release, problem: error.message };
    throw error;
  }
}

/** Each copy of an aggregate or a tree, with the key that the record says signed it. */
function copiesOf(
  record: CeremonyRecord,
  path: string,
  key: string,
): { path: string; key: string }[] {
  return prefixesOf(record).map((prefix) => ({
    path: prefix + path,
    key: (prefix && record.parallel?.key) || key,
  }));
}

async function verifyAggregates(
  { folder, manifest }: Release,
  record: CeremonyRecord,
  verify: Verify,
): Promise<void> {
  for (const aggregate of record.aggregates) {
    for (const { path, key } of copiesOf(record, `${aggregate.name}.xml`, aggregate.key)) {
      const { digest, validUntil } = await verify(path, key);
      if (digest !== aggregate.digest || validUntil !== validUntilOf(manifest, path))
        throw unsound(folder, path);
    }
  }
}

async function verifyTrees(
  { folder, manifest }: Release,
  record: CeremonyRecord,
  verify: Verify,
): Promise<void> {
  for (const tree of mdqTreesOf(record)) {
    const entities = record.aggregates.find(({ name }) => name === tree.aggregate)?.entities;
    for (const { path, key } of copiesOf(record, tree.path, tree.key)) {
      const names = unlessMissing(() => readdirSync(join(folder, path))) ?? [];
      if (names.length !== entities)
        throw unsound(
          folder,
          path,
          `has ${counted(names.length, 'document')} in place of ${entities}`,
        );
      const earliest = validUntilOf(manifest, `${path}/`);
      for (const name of names) {
        const { name: entityID = '', validUntil = '' } = await verify(`${path}/${name}`, key);
        if (name !== `${sha1(entityID)}.xml` || Date.parse(validUntil) < Date.parse(earliest))
          throw unsound(folder, `${path}/${name}`);
      }
    }
  }
}

function unsound(
  folder: string,
  path: string,
  problem = 'is not the file that this release describes',
): Refusal {
  const message = `${join(folder, path)} ${problem}. Find out why, and make a new release.`;
  return new Refusal('bad-release', message);
}
