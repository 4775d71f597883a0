import { readdirSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { sha256OfFile, unlessMissing } from '../../core/base/files.js';
import { type CompromisedKeys, isCompromised } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import {
  latestRelease,
  RELEASES_FOLDER,
  type Release,
  TRUST_FOLDER,
} from '../../core/formats/release.js';
import { readCertificates } from '../../core/trust/certificates.js';
import type { PublicKey } from '../../core/trust/keys.js';
import { configuredKeys } from '../signing-plan/signing-plan.js';

/** Says why an earlier release may have been refused. */
export const WHOSE_KEYS_COUNT =
  'A release is taken only if its key is not compromised. If that key is no longer configured, the release must also be in its place in the releases folder, and in the history of the current release.';

/** The keys under which an earlier release is believed. None of them is compromised. */
export function keysForRelease(
  release: Release,
  configuration: Configuration,
  compromised: CompromisedKeys,
): PublicKey[] {
  const retired = isOurs(release, configuration) ? signingKeysIn(release, compromised) : [];
  return [...configuredKeys(configuration), ...retired].filter(
    (key) => !isCompromised(compromised, key),
  );
}

/** A release's own trust/ proves nothing unless this federation's own records lead to that release. */
function isOurs({ folder, manifest }: Release, { releases, publisher }: Configuration): boolean {
  const listed = latestRelease(releases)?.manifest.history.find(({ id }) => id === manifest.id);
  if (!listed || manifest.publisher !== publisher) return false;
  const place = unlessMissing(() => realpathSync(join(releases, RELEASES_FOLDER, listed.id)));
  const isAsListed = ({ name }: { name: string }): boolean =>
    !listed.sha256 ||
    listed.sha256[`${name}.xml`] === unlessMissing(() => sha256OfFile(join(folder, `${name}.xml`)));
  return folder === place && manifest.aggregates.every(isAsListed);
}

function signingKeysIn({ folder, manifest }: Release, compromised: CompromisedKeys): PublicKey[] {
  const trust = join(folder, TRUST_FOLDER);
  return (unlessMissing(() => readdirSync(trust)) ?? [])
    .filter((name) => name.endsWith('.pem'))
    .flatMap((name) => readCertificates(join(trust, name)))
    .filter(({ fingerprint }) => !compromised.has(fingerprint))
    .map(({ key }) => key)
    .filter(({ fingerprint }) => manifest.aggregates.some(({ key }) => key === fingerprint));
}
