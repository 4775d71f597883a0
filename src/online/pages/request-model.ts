import { certificateIn, type Request } from '../../core/formats/request.js';
import { type Certificate, describeCertificate } from '../../core/trust/certificates.js';
import { migrationsOf } from '../migrations/migration-advice.js';
import type { Lineage, Succession } from '../release/succession.js';
import { announcedKeys } from '../signing-plan/announced-keys.js';
import type { SigningPlan } from '../signing-plan/signing-plan.js';
import type { PageModel } from './model.js';

/** What the pages of a request and of its release have in common. */
export function pageModelOf(
  request: Request,
  plan: SigningPlan,
  { previous, assessment }: Succession,
  { history, keyChanges }: Lineage,
  now: Date,
  rewrap?: Certificate,
): PageModel {
  const { publisher, createdAt, validUntil, cacheDuration, aggregates } = request.manifest;
  return {
    publisher,
    createdAt,
    validUntil,
    cacheDuration,
    requestHash: request.hash,
    aggregates: aggregates.map((aggregate) => {
      const change = assessment.aggregates.find(({ name }) => name === aggregate.name);
      return {
        name: aggregate.name,
        entities: aggregate.entities,
        added: change?.added.length ?? 0,
        removed: change?.removed.length ?? 0,
        keyFingerprint: certificateIn(aggregate).key.fingerprint,
      };
    }),
    certificates: announcedKeys(request, plan, rewrap).map(({ certificate, file, purpose }) => ({
      ...describeCertificate(certificate),
      file,
      purpose,
    })),
    rollover: plan.rollover && {
      flagDay: plan.rollover.flagDay,
      keyFingerprint: plan.rollover.certificate.key.fingerprint,
    },
    first: !previous,
    changes: previous ? assessment.publicChanges : [],
    migrations: migrationsOf(keyChanges, now),
    history,
    entities: assessment.next
      .heads()
      .map(({ entityID, name, registrar, roles }) => ({ entityID, name, registrar, roles })),
  };
}
