import type { MembershipChange } from '../../core/comparison/membership.js';
import type { EntityChange } from '../../core/entities/changes.js';
import type { Role } from '../../core/entities/entity.js';
import type { EvidenceReport } from '../../core/evidence/evidence.js';
import type { Unvouched } from '../../core/evidence/unvouched.js';
import type { Finding } from '../../core/formats/findings.js';
import type { PastRelease } from '../../core/formats/release.js';
import { certificateIn, type Request } from '../../core/formats/request.js';
import {
  type Certificate,
  type CertificateDescription,
  describeCertificate,
} from '../../core/trust/certificates.js';
import { type Migration, migrationsOf } from '../migrations/migration-advice.js';
import type { Lineage, Succession } from '../release/succession.js';
import { announcedKeys } from '../signing-plan/announced-keys.js';
import type { SigningPlan } from '../signing-plan/signing-plan.js';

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

export interface PageAggregate {
  readonly name: string;
  readonly entities: number;
  readonly added: number;
  readonly removed: number;
  readonly keyFingerprint: string;
}

export interface PageCertificate extends CertificateDescription {
  /** Where it is in the release: 'trust/NAME.pem', or just 'NAME.pem'. */
  readonly file?: string;
  /** What it is for, in a few words. */
  readonly purpose: string;
}

export interface PageEntity {
  readonly entityID: string;
  readonly name?: string;
  readonly registrar?: string;
  readonly roles: readonly Role[];
}

export interface PageFinding extends Finding {
  readonly registrar?: string;
}

export interface PageSource {
  readonly name: string;
  readonly kind: string;
  readonly entities: number;
  readonly dropped: number;
  readonly note?: string;
}

/** What both pages show. */
export interface PageModel {
  readonly publisher: string;
  readonly createdAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
  readonly requestHash: string;
  readonly aggregates: readonly PageAggregate[];
  readonly certificates: readonly PageCertificate[];
  readonly rollover?: { readonly flagDay: string; readonly keyFingerprint: string };
  /** There is no earlier release, so no changes are listed. */
  readonly first: boolean;
  readonly changes: readonly EntityChange[];
  readonly migrations: readonly Migration[];
  /** Oldest first. A release's history ends with that release. */
  readonly history: readonly PastRelease[];
  /** Read once, and listed in this order. */
  readonly entities: Iterable<PageEntity>;
}

export interface RequestPageModel extends PageModel {
  readonly findings: readonly PageFinding[];
  readonly sources: readonly PageSource[];
  readonly evidence?: readonly EvidenceReport[];
  readonly unvouched?: readonly Unvouched[];
  readonly memberships?: readonly MembershipChange[];
  /** Gates that the signer will meet, and sources that fell back to an earlier copy. */
  readonly warnings: readonly string[];
}

/** The page is public, so this has no place for findings. */
export interface ReleasePageModel extends PageModel {
  readonly id: string;
  readonly releasedAt: string;
  readonly gzip: boolean;
  readonly discovery: boolean;
  readonly mdq: boolean;
}
