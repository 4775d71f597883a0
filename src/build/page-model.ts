import { certificateIn, type Request } from '../formats/request.js';
import { migrationsOf } from '../history/migration-advice.js';
import type { Succession } from '../history/succession.js';
import type { PageModel } from '../pages/model.js';
import { type Certificate, describeCertificate } from '../trust/certificates.js';
import type { SigningPlan } from './signing-plan.js';

export interface Announced {
  readonly certificate: Certificate;
  /** Its name in trust/. It goes by the key, so it stays the same after a re-wrap. */
  readonly file: string;
  readonly purpose: string;
}

export function certificateFileOf({ key }: Certificate): string {
  return `${key.fingerprint.slice(0, 16)}.pem`;
}

/** Each key that a release asks anyone to trust, and what for. */
export function announcedBy({ manifest }: Request, plan: SigningPlan): Announced[] {
  const signings = manifest.aggregates.map(({ name }) => ({ what: `${name}.xml`, ...plan.forAggregate(name) }));
  if (manifest.mdq) signings.push({ what: 'each entity (MDQ)', ...plan.forMdq() });
  const certificates = [
    ...signings.map(({ certificate }) => certificate),
    ...signings.flatMap(({ trusted }) => trusted),
  ];
  return certificates
    .filter(({ key }, index) => certificates.findIndex((other) => other.key.fingerprint === key.fingerprint) === index)
    .map((certificate) => {
      const isThis = (other: Certificate | undefined): boolean =>
        other?.key.fingerprint === certificate.key.fingerprint;
      const signs = signings.filter((signing) => isThis(signing.certificate)).map(({ what }) => what);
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

/** What the pages of a request and of its release have in common. */
export function pageModelOf(request: Request, plan: SigningPlan, succession: Succession, now: Date): PageModel {
  const { publisher, createdAt, validUntil, cacheDuration, aggregates } = request.manifest;
  const { first, changes, history, entities, keyChanges } = succession;
  return {
    publisher,
    createdAt,
    validUntil,
    cacheDuration,
    requestHash: request.hash,
    aggregates: aggregates.map((aggregate) => {
      const change = succession.aggregates.find(({ name }) => name === aggregate.name);
      return {
        name: aggregate.name,
        entities: aggregate.entities,
        added: change?.added.length ?? 0,
        removed: change?.removed.length ?? 0,
        keyFingerprint: certificateIn(aggregate).key.fingerprint,
      };
    }),
    certificates: announcedBy(request, plan).map(({ certificate, file, purpose }) => ({
      ...describeCertificate(certificate),
      file,
      purpose,
    })),
    rollover: plan.rollover && {
      flagDay: plan.rollover.flagDay,
      keyFingerprint: plan.rollover.certificate.key.fingerprint,
    },
    first,
    changes: first ? [] : changes,
    migrations: migrationsOf(keyChanges, now),
    history,
    entities,
  };
}
