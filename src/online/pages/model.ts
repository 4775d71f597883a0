import type { MembershipChange } from '../../core/comparison/membership.js';
import type { EntityChange } from '../../core/entities/changes.js';
import type { Role } from '../../core/entities/entity.js';
import type { EvidenceReport } from '../../core/evidence/evidence.js';
import type { Unvouched } from '../../core/evidence/unvouched.js';
import type { Finding } from '../../core/formats/findings.js';
import type { PastRelease } from '../../core/formats/release.js';
import type { CertificateDescription } from '../../core/trust/certificates.js';
import type { Migration } from '../migrations/migration.js';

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
