export {
  classify,
  type EnvironmentCode,
  EnvironmentError,
  type ErrorCode,
  type ErrorContext,
  type ErrorData,
  FedsignError,
  Refusal,
  type RefusalCode,
  type UsageCode,
  UsageError,
} from './base/errors.js';
export type { Observer } from './base/observer.js';
export type { Clock } from './base/time.js';
export { type BuildOptions, type Built, buildRequest } from './build/build.js';
export { type Approval, type Approving, approveRequest } from './ceremony/approvals.js';
export type { JournalEvent, KeyEvent } from './ceremony/journal.js';
export {
  type JournalReport,
  type VerifyJournalOptions,
  verifyJournal,
  withJournalEntry,
} from './ceremony/journal-audit.js';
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
export type { ReleaseInJournal } from './ceremony/journal-release.js';
export type { CheckResult } from './ceremony/policy.js';
export type { RequestedKey } from './ceremony/requested-keys.js';
export { type RestoreOptions, restoreSignerState } from './ceremony/restore.js';
export { type Reviewed, reviewRequest, reviewRequestAsync } from './ceremony/review-request.js';
export type { Review, ReviewOptions } from './ceremony/review-types.js';
export { type Signed, type SignOptions, signRequest } from './ceremony/sign.js';
export type { EvidenceReport } from './evidence/evidence.js';
export type { SshIdentity } from './evidence/ssh-signatures.js';
export type { Unvouched } from './evidence/unvouched.js';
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
export {
  type MetadataInput,
  type VerifiedEntity,
  type VerifiedMetadata,
  type VerifyMetadataOptions,
  verifyMetadata,
} from './feed/verify-metadata.js';
export type { TrustSettings } from './formats/configuration-types.js';
export type { AttributePattern, Finding, Profile, Severity, Waiver } from './formats/findings.js';
export type {
  KeyChange,
  PastRelease,
  Release,
  ReleasedTree,
  ReleaseManifest,
} from './formats/release.js';
export type { CeremonyRecord, Envelope, SignedAggregate, SignedTree } from './formats/response.js';
export type { Strip } from './formats/strip-settings.js';
export type {
  Client,
  ClientKind,
  LoggedClient,
  LogSummary,
  Observed,
  Share,
  Uptake,
  UptakeCurve,
} from './formats/uptake.js';
export type { Cause } from './history/causes.js';
export type { AggregateChange, Differences } from './history/comparison.js';
export { diffMetadata, type MetadataDiff } from './history/diff.js';
export type { GateName } from './history/gate-names.js';
export type { TrippedGate } from './history/gates.js';
export type { MembershipChange } from './history/membership.js';
export type { Migration, MigrationStage } from './history/migration.js';
export type { Difference, EntityChange } from './metadata/changes.js';
export type { Edition } from './metadata/documents.js';
export type { Inherited } from './metadata/entities.js';
export type { EntityAttribute, Holder, Role } from './metadata/entity.js';
export type {
  Endpoint,
  EntityKey,
  EntityScope,
  EntitySummary,
  KeyPurpose,
} from './metadata/summary.js';
export { pruneReleases } from './release/prune.js';
export { publishRelease, type Released, type ReleaseOptions } from './release/release.js';
export { toSarif } from './rules/sarif.js';
export { type ReleaseServer, type ServeOptions, serveRelease } from './serve/server.js';
export type { Allowance } from './signature/signer-check.js';
export type { VerifiedDocument } from './signature/verify.js';
export type { SourceSignature } from './sources/inputs.js';
export { type Compromise, type CompromiseOptions, declareCompromise } from './status/compromise.js';
export type { Disk } from './status/disk.js';
export type { Expiry } from './status/expiries.js';
export type { KeyHolder } from './status/key-holders.js';
export {
  listMigrations,
  type MigrationOptions,
  type ObservedMigration,
  observeMigrations,
} from './status/migrations.js';
export type { Faults, WrongModes } from './status/modes.js';
export { toPrometheus } from './status/prometheus.js';
export type { RolloverStage } from './status/rollover-stage.js';
export { federationStatus, type Status, type StatusOptions } from './status/status.js';
export {
  type UndoCompromiseOptions,
  type UndoneCompromise,
  undoCompromise,
} from './status/undo-compromise.js';
export type { TokenAccess, TokenOptions } from './token/access.js';
export type { KeyAlgorithm } from './token/algorithms.js';
export { type GeneratedKey, type GenerateKeyOptions, generateKey } from './token/generate.js';
export { type ImportedKey, type ImportKeyOptions, importKey } from './token/import.js';
export { type TestKeyOptions, testKey } from './token/key-test.js';
export type {
  KeyAttributes,
  KeyTest,
  ModuleAttributes,
  SigningTest,
  TokenAttributes,
} from './token/key-test-report.js';
export {
  type KeyListing,
  type ListedKey,
  type ListedToken,
  type ListKeysOptions,
  listKeys,
} from './token/list.js';
export {
  type Certified,
  type CertifyOptions,
  type RewrapOptions,
  type Rewrapped,
  rewrapCertificate,
} from './token/rewrap.js';
export {
  type CertificateComparison,
  type ShownCertificate,
  showCertificates,
} from './token/show.js';
export type { CertificateDescription } from './trust/certificates.js';
export { readUptake, type UptakeOptions } from './uptake/uptake.js';
export type { SourceReport } from './validation/accept.js';
export { type Checked, type CheckOptions, checkMetadata } from './validation/check.js';
export type {
  EditableEntity,
  OperatorEdit,
  OperatorEntity,
  OperatorRule,
} from './validation/operator-module.js';
export type { Scope } from './xml/namespaces.js';
export type { XmlAttribute, XmlComment, XmlElement, XmlInstruction, XmlNode } from './xml/tree.js';
