import { NEXT_FOLDER, TRUST_FOLDER } from '../../core/formats/release.js';
import type { Request } from '../../core/formats/request.js';
import { aggregateFilesOf } from '../../core/formats/requested-documents.js';
import { type Certificate, describeCertificate, toPem } from '../../core/trust/certificates.js';
import { type AnnouncedKey, announcedKeys } from '../signing-plan/announced-keys.js';
import { certificateFileOf, isSameKey, type SigningPlan } from '../signing-plan/signing-plan.js';
import { consumerSettings } from './consumer-settings.js';
import type { Staging } from './staging.js';

/**
 * Writes trust/: all that a member needs to start trusting this federation, or to follow it through a re-wrap or Flag
 * Day. `rewrap` is from `announcedRewrap`.
 */
export function writeTrustFolder(
  request: Request,
  plan: SigningPlan,
  base: string,
  staging: Staging,
  rewrap?: Certificate,
): void {
  const { publisher, createdAt, validUntil, cacheDuration } = request.manifest;
  const validity = Date.parse(validUntil) - Date.parse(createdAt);
  const write = (name: string, ...pieces: string[]): void =>
    void staging.write(`${TRUST_FOLDER}/${name}`, pieces);
  const announced = announcedKeys(request, plan, rewrap);
  const around = (certificates: readonly Certificate[]): AnnouncedKey[] =>
    announced.filter(({ certificate }) => certificates.some((one) => isSameKey(one, certificate)));
  const feeds = feedsOf(request, plan);
  for (const { name, next, trusted } of feeds) {
    const certificates = trusted.map(certificateFileOf);
    const offer = { name, base, next, certificates, validity, cacheDuration };
    for (const [ending, text] of Object.entries(consumerSettings(offer)))
      write(`${name}.${ending}`, text);
  }
  for (const { file, certificate } of announced) write(file, toPem(certificate.der));
  // A key that signs only single entities may be less well guarded, and must not come to be trusted for aggregates.
  const bundled = around([
    ...feeds.flatMap(({ trusted }) => trusted),
    ...(plan.parallel?.trusted ?? []),
  ]);
  write('bundle.pem', ...bundled.map(({ certificate }) => toPem(certificate.der)));
  write(
    'fingerprints.txt',
    ...fingerprintList(publisher, announced),
    plan.parallel ? HOW_TO_MOVE : '',
  );
}

const HOW_TO_MOVE = `
To move to the next key at your own pace:
  Every aggregate and MDQ folder is also published under ${NEXT_FOLDER}/, signed with the next key. Put "${NEXT_FOLDER}/" before
  its name in the address, and trust that key alone. The configuration here with ".next." in its name does that.
`;

/** The aggregates that get configuration. One with a key of its own is not rolling over, and nobody need move. */
function feedsOf({ manifest }: Request, plan: SigningPlan) {
  return aggregateFilesOf(manifest).flatMap(({ aggregate: { name }, next }) => {
    const { trusted } = plan.forAggregate(name);
    const offered = next
      ? trusted.filter((one) => isSameKey(one, plan.parallel?.certificate))
      : trusted;
    return offered.length > 0 ? [{ name, next, trusted: offered }] : [];
  });
}

function fingerprintList(publisher: string, announced: readonly AnnouncedKey[]): string[] {
  return [
    `Metadata Signing Keys of ${publisher}\n\n`,
    'Confirm each key fingerprint with the federation by some other way than the one that brought you this file.\n',
    'Trust the key. Its certificate may be replaced, and the key fingerprint then stays the same.\n',
    ...announced.map(({ certificate, file, purpose }) => {
      const { algorithm, keyFingerprint, certificateFingerprint } =
        describeCertificate(certificate);
      return `\n${file} (${algorithm}): ${purpose}\n  key SHA-256          ${keyFingerprint}\n  certificate SHA-256  ${certificateFingerprint}\n`;
    }),
    '\nTo compute a key fingerprint:\n  openssl x509 -in FILE -pubkey -noout | openssl pkey -pubin -outform der | sha256sum\n',
  ];
}
