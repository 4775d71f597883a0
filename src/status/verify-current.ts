import { join } from 'node:path';
import { FedsignError } from '../base/errors.js';
import { chunksOf } from '../base/files.js';
import { compromisedKeysOf, isCompromised } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import { type Release, requireCurrentRelease } from '../formats/release.js';
import { openEnvelope } from '../formats/response.js';
import { openIndexOf } from '../history/release-comparison.js';
import { configuredKeys } from '../keys/signing-plan.js';
import { damagedFilesIn } from '../release/sums.js';
import { requireNoCompromisedKey } from '../release/verified-response.js';
import { verifyDocument } from '../signature/verify.js';
import { pinnedKeys } from '../trust/trust.js';

/** Expiry is judged apart, so that an expired release is not reported as a damaged one. */
export async function verifyCurrent(
  configuration: Configuration,
): Promise<{ release?: Release; problem?: string }> {
  const compromised = compromisedKeysOf(configuration);
  const keys = configuredKeys(configuration);
  let release: Release | undefined;
  try {
    release = requireCurrentRelease(configuration.releases);
    const { folder, manifest } = release;
    const [damaged] = damagedFilesIn(folder);
    if (damaged)
      return {
        release,
        problem: `${join(folder, damaged)} is missing or was changed. Find out why, and make a new release.`,
      };
    const record = openEnvelope(manifest.record, keys, folder, 'bad-release');
    for (const { name, digest } of record.aggregates) {
      const file = join(folder, `${name}.xml`);
      const verified = await verifyDocument(chunksOf(file), file, {
        trust: pinnedKeys(keys),
        clock: () => new Date(record.createdAt),
      });
      if (verified.digest !== digest || verified.validUntil !== manifest.validUntil) {
        return {
          release,
          problem: `${file} is not the file that this release describes. Find out why, and make a new release.`,
        };
      }
      if (
        keys.some(
          (key) => key.fingerprint === verified.keyFingerprint && isCompromised(compromised, key),
        )
      ) {
        return {
          release,
          problem: `${file} is signed with a compromised key. Release under a new key.`,
        };
      }
    }
    const index = openIndexOf(release);
    try {
      requireNoCompromisedKey(index, compromised);
    } finally {
      index.close();
    }
    return { release };
  } catch (error) {
    if (error instanceof FedsignError && error.exitCode === 1)
      return { release, problem: error.message };
    throw error;
  }
}
