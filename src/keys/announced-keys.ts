import type { Request } from '../formats/request.js';
import type { Certificate } from '../trust/certificates.js';
import type { SigningPlan } from './signing-plan.js';

export interface AnnouncedKey {
  readonly certificate: Certificate;
  /** Its name in trust/. It goes by the key, so it stays the same after a re-wrap. */
  readonly file: string;
  readonly purpose: string;
}

export function certificateFileOf({ key }: Certificate): string {
  return `${key.fingerprint.slice(0, 16)}.pem`;
}

/** Each key that a release asks anyone to trust, and what for. */
export function announcedKeys({ manifest }: Request, plan: SigningPlan): AnnouncedKey[] {
  const signings = manifest.aggregates.map(({ name }) => ({
    what: `${name}.xml`,
    ...plan.forAggregate(name),
  }));
  if (manifest.mdq) signings.push({ what: 'each entity (MDQ)', ...plan.forMdq() });
  const certificates = [
    ...signings.map(({ certificate }) => certificate),
    ...signings.flatMap(({ trusted }) => trusted),
  ];
  return certificates
    .filter(
      ({ key }, index) =>
        certificates.findIndex((other) => other.key.fingerprint === key.fingerprint) === index,
    )
    .map((certificate) => {
      const isThis = (other: Certificate | undefined): boolean =>
        other?.key.fingerprint === certificate.key.fingerprint;
      const signs = signings
        .filter((signing) => isThis(signing.certificate))
        .map(({ what }) => what);
      const purposes = [
        ...(signs.length > 0 ? [`Signs ${signs.join(', ')}`] : []),
        ...(isThis(plan.rollover?.certificate) ? [`Takes over at ${plan.rollover?.flagDay}`] : []),
      ];
      return {
        certificate,
        file: certificateFileOf(certificate),
        purpose: purposes.join('. ') || 'Retired on Flag Day',
      };
    });
}
