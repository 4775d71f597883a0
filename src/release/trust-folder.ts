import { TRUST_FOLDER } from '../formats/release.js';
import type { Request } from '../formats/request.js';
import { announcedKeys, certificateFileOf } from '../keys/announced-keys.js';
import type { SigningPlan } from '../keys/signing-plan.js';
import { describeCertificate, toPem } from '../trust/certificates.js';
import { consumerSettings } from './consumer-settings.js';
import type { Staging } from './staging.js';

/** Writes trust/: all that a member needs to start trusting this federation, or to follow it through Flag Day. */
export function writeTrustFolder(
  request: Request,
  plan: SigningPlan,
  base: string,
  staging: Staging,
): void {
  const { aggregates, publisher, createdAt, validUntil, cacheDuration } = request.manifest;
  const write = (name: string, ...pieces: string[]): void =>
    void staging.write(`${TRUST_FOLDER}/${name}`, pieces);
  const announced = announcedKeys(request, plan);
  const forAggregates = new Set<string>();
  for (const { name } of aggregates) {
    const certificates = plan.forAggregate(name).trusted.map(certificateFileOf);
    for (const file of certificates) forAggregates.add(file);
    const validity = Date.parse(validUntil) - Date.parse(createdAt);
    const settings = consumerSettings({ name, base, certificates, validity, cacheDuration });
    for (const [ending, text] of Object.entries(settings)) write(`${name}.${ending}`, text);
  }
  for (const { file, certificate } of announced) write(file, toPem(certificate.der));
  // A key that signs only single entities may be less well guarded, and must not come to be trusted for aggregates.
  write(
    'bundle.pem',
    ...announced
      .filter(({ file }) => forAggregates.has(file))
      .map(({ certificate }) => toPem(certificate.der)),
  );
  write(
    'fingerprints.txt',
    `Metadata Signing Keys of ${publisher}\n\n`,
    'Confirm each key fingerprint with the federation by some other way than the one that brought you this file.\n',
    'Trust the key. Its certificate may be replaced, and the key fingerprint then stays the same.\n',
    ...announced.map(({ certificate, file, purpose }) => {
      const { algorithm, keyFingerprint, certificateFingerprint } =
        describeCertificate(certificate);
      return `\n${file} (${algorithm}): ${purpose}\n  key SHA-256          ${keyFingerprint}\n  certificate SHA-256  ${certificateFingerprint}\n`;
    }),
    '\nTo compute a key fingerprint:\n  openssl x509 -in FILE -pubkey -noout | openssl pkey -pubin -outform der | sha256sum\n',
  );
}
