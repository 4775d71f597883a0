export type { ErrorContext, ErrorData } from './base/errors.js';
export {
  classify,
  EnvironmentError,
  type ErrorCode,
  FedsignError,
  Refusal,
  UsageError,
} from './base/errors.js';
export type { Observer } from './base/observer.js';
export type { Clock } from './base/time.js';
export { type BuildOptions, type Built, buildRequest } from './build/build.js';
export { type Approval, approveRequest } from './ceremony/approvals.js';
export type { JournalEvent, KeyEvent } from './ceremony/journal.js';
export type { VerifyJournalOptions } from './ceremony/journal-audit.js';
export { type JournalReport, verifyJournal, withJournalEntry } from './ceremony/journal-audit.js';
export {
  type ListedCeremony,
  type ListedEntry,
  type ListedEvidence,
  type ListedKeyEvent,
  type ListedRefusal,
  type ListedRestore,
  type ListJournalOptions,
  listJournal,
} from './ceremony/journal-listing.js';
export type { CheckResult } from './ceremony/policy.js';
export { type RestoreOptions, restoreSignerState } from './ceremony/restore.js';
export type { Review, ReviewOptions } from './ceremony/review.js';
export { type Reviewed, reviewRequest, reviewRequestAsync } from './ceremony/review-request.js';
export { type Signed, type SignOptions, signRequest } from './ceremony/sign.js';
export {
  type Endorsed,
  type EndorseOptions,
  type Endorsing,
  endorseRegistry,
} from './federation/endorse.js';
export { initFederation } from './federation/init.js';
export { type RunOptions, runPipeline } from './federation/run.js';
export { type Refreshed, type RefreshOptions, refreshMetadata } from './feed/refresh.js';
export { verifyFile } from './feed/verify-file.js';
export { verifyMetadata } from './feed/verify-metadata.js';
export type { TrustSettings } from './formats/configuration-types.js';
export type { Finding, Profile, Severity } from './formats/findings.js';
export type { CeremonyRecord } from './formats/response.js';
export type { AggregateChange } from './history/comparison.js';
export { diffMetadata, type MetadataDiff } from './history/diff.js';
export type { GateName } from './history/gate-names.js';
export type { TrippedGate } from './history/gates.js';
export type { Migration, MigrationStage } from './history/migration.js';
export type { Difference, EntityChange } from './metadata/changes.js';
export { pruneReleases } from './release/prune.js';
export { publishRelease, type Released, type ReleaseOptions } from './release/release.js';
export { toSarif } from './rules/sarif.js';
export { serveRelease } from './serve/server.js';
export type { Allowance } from './signature/signer-check.js';
export type { VerifiedDocument } from './signature/verify.js';
export { type Compromise, type CompromiseOptions, declareCompromise } from './status/compromise.js';
export {
  listMigrations,
  type MigrationOptions,
  type ObservedMigration,
  observeMigrations,
} from './status/migrations.js';
export { toPrometheus } from './status/prometheus.js';
export { federationStatus, type Status, type StatusOptions } from './status/status.js';
export { undoCompromise } from './status/undo-compromise.js';
export type { TokenAccess } from './token/access.js';
export { type GeneratedKey, type GenerateKeyOptions, generateKey } from './token/generate.js';
export { importKey } from './token/import.js';
export { testKey } from './token/key-test.js';
export { type KeyListing, type ListKeysOptions, listKeys } from './token/list.js';
export { type RewrapOptions, type Rewrapped, rewrapCertificate } from './token/rewrap.js';
export { type CertificateComparison, showCertificates } from './token/show.js';
export { readUptake } from './uptake/uptake.js';
export type { SourceReport } from './validation/accept.js';
export { type Checked, type CheckOptions, checkMetadata } from './validation/check.js';
export type {
  EditableEntity,
  OperatorEdit,
  OperatorEntity,
  OperatorRule,
} from './validation/operator-module.js';
