import { openSync, readFileSync, statSync } from 'node:fs';
import { chunksOf, ifNamedFileOpens } from '../base/files.js';
import { type Clock, systemClock } from '../base/time.js';
import type { TrustSettings } from '../formats/configuration-types.js';
import { type VerifiedDocument, verifyDocument } from '../signature/verify.js';
import { decompressed } from '../xml/reader.js';
import { policyFrom } from './trust-settings.js';

/**
 * Verifies a file of signed metadata, plain or gzipped, as a relying party should.
 *
 * @example
 * const { entities, validUntil } = await verifyFile('all.xml', { trust: ['federation.pem'] });
 */
export async function verifyFile(
  path: string,
  settings: TrustSettings & { readonly clock?: Clock },
): Promise<VerifiedDocument> {
  const policy = await policyFrom(settings, settings.clock ?? systemClock);
  const descriptor = ifNamedFileOpens(path, 'metadata file', () => {
    // A folder opens without complaint, and fails only when it is read.
    if (statSync(path).isDirectory()) readFileSync(path);
    return openSync(path, 'r');
  });
  return verifyDocument(decompressed(chunksOf(descriptor), path), path, policy);
}
