import { UsageError } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import { openNamedFile } from '../../core/base/named-files.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import type { TrustSettings } from '../../core/formats/configuration-types.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { type VerifiedDocument, verifyDocument } from '../../core/signature/verify.js';
import { decompressed } from '../../core/xml/reader.js';

/**
 * Verifies a file of signed metadata, plain or gzipped, as a relying party should. To use its
 * entities, call `verifyMetadata`: the file may have changed by the time that it is read again.
 *
 * @throws {Refusal} If the document is not well-formed, not signed by a trusted key, changed or
 * expired.
 * @throws {UsageError} If the file or a certificate is missing, or the settings are wrong.
 * @example
 * const { entities, validUntil } = await verifyFile('all.xml', { trust: ['federation.pem'] });
 */
export async function verifyFile(
  path: string,
  settings: TrustSettings & { readonly clock?: Clock },
): Promise<VerifiedDocument> {
  if (/^https?:\/\//i.test(path))
    throw new UsageError(
      'usage',
      'verify takes a file. To download and verify a URL, use fedsign refresh.',
    );
  const policy = await policyFrom(settings, settings.clock ?? systemClock);
  const descriptor = openNamedFile(path, 'metadata file');
  return verifyDocument(decompressed(chunksOf(descriptor), path), path, policy);
}
