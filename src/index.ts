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
} from './core/base/errors.js';
export type { Observer } from './core/base/observer.js';
export type { Clock } from './core/base/time.js';
export type { Differences } from './core/comparison/comparison.js';
export type { AggregateChange, MembershipChange } from './core/comparison/membership.js';
export type { Difference, EntityChange } from './core/entities/changes.js';
export type { Edition } from './core/entities/documents.js';
export type { Inherited } from './core/entities/entities.js';
export type { EntityAttribute, Holder, Role } from './core/entities/entity.js';
export type {
  Endpoint,
  EntityKey,
  EntityScope,
  EntitySummary,
  KeyPurpose,
} from './core/entities/summary.js';
export type { EvidenceReport } from './core/evidence/evidence.js';
export type { SshIdentity } from './core/evidence/ssh-signatures.js';
export type { Unvouched } from './core/evidence/unvouched.js';
export type { TrustSettings } from './core/formats/configuration-types.js';
export type {
  AttributePattern,
  Finding,
  Profile,
  Severity,
  Waiver,
} from './core/formats/findings.js';
export type { Dated, Terms, UsedEvidence } from './core/formats/memory.js';
export type {
  KeyChange,
  PastRelease,
  Release,
  ReleasedTree,
  ReleaseManifest,
} from './core/formats/release.js';
export type { FormatVersion } from './core/formats/release-layout.js';
export type {
  CeremonyRecord,
  Envelope,
  SignedAggregate,
  SignedTree,
} from './core/formats/response.js';
export type { Strip } from './core/formats/strip-settings.js';
export type { GateName, TrippedGate } from './core/gates/gate.js';
export type { Allowance } from './core/signature/signer-check.js';
export type { VerifiedDocument } from './core/signature/verify.js';
export type { CertificateDescription } from './core/trust/certificates.js';
export type { Scope } from './core/xml/namespaces.js';
export type {
  XmlAttribute,
  XmlComment,
  XmlElement,
  XmlInstruction,
  XmlNode,
} from './core/xml/tree.js';
export { reviewRequest } from './deprecated/review-request.js';
export {
  type Compromise,
  type CompromiseOptions,
  declareCompromise,
} from './online/compromise/compromise.js';
export type { KeyHolder } from './online/compromise/key-holders.js';
export {
  type UndoCompromiseOptions,
  type UndoneCompromise,
  undoCompromise,
} from './online/compromise/undo-compromise.js';
export type { Cause } from './online/diff/causes.js';
export { diffMetadata, type MetadataDiff } from './online/diff/diff.js';
export {
  type Endorsed,
  type EndorseOptions,
  type Endorsing,
  endorseRegistry,
} from './online/endorse/endorse.js';
export { type Refreshed, type RefreshOptions, refreshMetadata } from './online/feeds/refresh.js';
export { verifyFile } from './online/feeds/verify-file.js';
export {
  type MetadataInput,
  type VerifiedEntity,
  type VerifiedMetadata,
  type VerifyMetadataOptions,
  verifyMetadata,
} from './online/feeds/verify-metadata.js';
export { initFederation, type Side } from './online/init.js';
export type { Migration, MigrationStage } from './online/migrations/migration-advice.js';
export {
  listMigrations,
  type MigrationOptions,
  type ObservedMigration,
  observeMigrations,
} from './online/migrations/migrations.js';
export { pruneReleases } from './online/release/prune.js';
export { publishRelease, type Released, type ReleaseOptions } from './online/release/release.js';
export { type BuildOptions, type Built, buildRequest } from './online/request/build.js';
export { type ReleaseServer, type ServeOptions, serveRelease } from './online/serve/server.js';
export type { SourceSignature } from './online/sources/inputs.js';
export type { Attempt, SourceProblem } from './online/status/attempts.js';
export type { Disk } from './online/status/disk.js';
export type { Expiry } from './online/status/expiries.js';
export type { Feed } from './online/status/feeds.js';
export type { Faults, WrongModes } from './online/status/modes.js';
export type { Pipeline } from './online/status/pipeline.js';
export { toPrometheus } from './online/status/prometheus.js';
export type { RolloverStage } from './online/status/rollover-stage.js';
export { federationStatus, type Status, type StatusOptions } from './online/status/status.js';
export type {
  Client,
  ClientKind,
  LoggedClient,
  LogSummary,
  Observed,
  Share,
  Uptake,
  UptakeCurve,
} from './online/uptake/report.js';
export { readUptake, type UptakeOptions } from './online/uptake/uptake.js';
export type { SourceReport } from './online/validation/accept.js';
export { type Checked, type CheckOptions, checkMetadata } from './online/validation/check.js';
export type { HeldEntity } from './online/validation/judged-entity.js';
export type {
  EditableEntity,
  OperatorEdit,
  OperatorEntity,
  OperatorRule,
} from './online/validation/operator-module.js';
export { toSarif } from './online/validation/sarif.js';
export { type RunOptions, runPipeline } from './run.js';
export {
  type JournalReport,
  type VerifyJournalOptions,
  verifyJournal,
  withJournalEntry,
} from './signer/journal/audit.js';
export type { JournalEvent, KeyEvent } from './signer/journal/journal.js';
export {
  type ListedCeremony,
  type ListedEntry,
  type ListedEvidence,
  type ListedKeyEvent,
  type ListedRefusal,
  type ListedRestore,
  type ListJournalOptions,
  listJournal,
} from './signer/journal/listing.js';
export type { ReleaseInJournal } from './signer/journal/release-lookup.js';
export { type GeneratedKey, type GenerateKeyOptions, generateKey } from './signer/keys/generate.js';
export { type ImportedKey, type ImportKeyOptions, importKey } from './signer/keys/import.js';
export { type TestKeyOptions, testKey } from './signer/keys/key-test.js';
export type {
  KeyAttributes,
  KeyTest,
  ModuleAttributes,
  SigningTest,
  TokenAttributes,
} from './signer/keys/key-test-report.js';
export {
  type KeyListing,
  type ListedKey,
  type ListedToken,
  type ListKeysOptions,
  listKeys,
} from './signer/keys/list.js';
export {
  type Certified,
  type CertifyOptions,
  type RewrapOptions,
  type Rewrapped,
  rewrapCertificate,
} from './signer/keys/rewrap.js';
export {
  type CertificateComparison,
  type ShownCertificate,
  showCertificates,
} from './signer/keys/show.js';
export { type Answered, type AnswerOptions, answerRequest } from './signer/pipe/answer.js';
export {
  type ApproveWaitingOptions,
  approveWaitingRequest,
  reviewWaitingRequest,
  type SignWaitingOptions,
  signWaitingRequest,
} from './signer/pipe/waiting.js';
export {
  type Approval,
  type ApproveOptions,
  type Approving,
  approveRequest,
} from './signer/review/approvals.js';
export type { CheckResult } from './signer/review/policy.js';
export type { RequestedKey } from './signer/review/requested-keys.js';
export type { Review, ReviewOptions } from './signer/review/review.js';
export {
  type Reviewed,
  reviewRequestAsync,
} from './signer/review/reviewed-request.js';
export { type Signed, type SignOptions, signRequest } from './signer/sign.js';
export { type RestoreOptions, restoreSignerState } from './signer/state/restore.js';
export type { TokenAccess, TokenOptions } from './signer/token/access.js';
export type { KeyAlgorithm } from './signer/token/algorithms.js';
