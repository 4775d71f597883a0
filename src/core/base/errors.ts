import type { Finding } from './finding.js';

/** The input failed a check. Exit code 1. */
export type RefusalCode =
  // Reading XML
  | 'not-well-formed'
  | 'bad-encoding'
  | 'html-page'
  | 'bad-gzip'
  | 'not-metadata'
  | 'doctype'
  | 'too-deep'
  | 'too-many-attributes'
  | 'entity-too-large'
  | 'document-too-large'
  | 'too-many-entities'
  // Verifying
  | 'unsigned'
  | 'signature-misplaced'
  | 'multiple-signatures'
  | 'multiple-references'
  | 'root-not-covered'
  | 'repeated-id'
  | 'unsupported-transform'
  | 'unsupported-algorithm'
  | 'hmac'
  | 'content-in-signature'
  | 'unaccounted-content'
  | 'malformed-signature'
  | 'sha1'
  | 'short-key'
  | 'untrusted-signature'
  | 'digest-mismatch'
  | 'no-expiry'
  | 'bad-time'
  | 'expired'
  | 'validity-too-long'
  | 'older-document'
  | 'pkix-no-path'
  | 'pkix-subject'
  | 'pkix-key-usage'
  | 'pkix-revoked'
  | 'pkix-crl'
  // Building
  | 'source-missing'
  | 'source-empty'
  | 'findings'
  | 'empty-aggregate'
  | 'compromised-key'
  // The ceremony
  | 'bad-request'
  | 'request-changed'
  | 'policy'
  | 'gate'
  | 'not-confirmed'
  | 'bad-journal'
  | 'bad-state'
  | 'bad-evidence'
  | 'bad-endorsement'
  // Keys
  | 'key-mismatch'
  | 'key-exists'
  | 'final-pin-try'
  // Releasing
  | 'bad-response'
  | 'wrong-request'
  | 'older-release'
  | 'second-opinion'
  | 'bad-release'
  | 'no-release'
  | 'bad-log'
  | 'files-differ'
  | 'needs-attention';

/** Wrong usage or configuration. Exit code 2. */
export type UsageCode =
  | 'usage'
  | 'bad-configuration'
  | 'file-missing'
  | 'file-exists'
  | 'bad-certificate'
  | 'bad-key-uri'
  | 'bad-key-file'
  | 'ambiguous-key'
  | 'no-module'
  | 'no-pin'
  | 'bad-module';

/** The token, the network, the disk or the installation failed. Exit code 3. */
export type EnvironmentCode =
  | 'disk-full'
  | 'file-system'
  | 'locked'
  | 'schemas-missing'
  | 'addon-missing'
  | 'module-failed'
  | 'token-missing'
  | 'key-missing'
  | 'wrong-pin'
  | 'pin-locked'
  | 'token-failed'
  | 'download-failed'
  | 'command-failed'
  | 'listen-failed'
  | 'internal';

export type ErrorCode = RefusalCode | UsageCode | EnvironmentCode;

/** What an error holds for a program. The `--json` object has the same members. */
export interface ErrorData {
  /** What the rules found, if that is why a build was refused. */
  readonly findings?: readonly Finding[];
  readonly [member: string]: unknown;
}

export interface ErrorContext {
  cause?: unknown;
  /** Further lines for a person, such as the tokens that were found instead. */
  details?: readonly string[];
  data?: ErrorData;
  /** The line of the input that is at fault. */
  line?: number;
}

/**
 * Every error that fedsign raises on purpose. Its message is one line: what, where, and what to do
 * next.
 */
export abstract class FedsignError<Code extends ErrorCode = ErrorCode> extends Error {
  abstract readonly exitCode: 1 | 2 | 3;
  readonly code: Code;
  readonly details: readonly string[];
  readonly data: ErrorData;
  readonly line: number | undefined;

  constructor(code: Code, message: string, context: ErrorContext = {}) {
    super(message, { cause: context.cause });
    this.name = new.target.name;
    this.code = code;
    this.details = context.details ?? [];
    this.data = context.data ?? {};
    this.line = context.line;
  }
}

export class Refusal extends FedsignError<RefusalCode> {
  readonly exitCode = 1;
}

export class UsageError extends FedsignError<UsageCode> {
  readonly exitCode = 2;
}

export class EnvironmentError extends FedsignError<EnvironmentCode> {
  readonly exitCode = 3;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `errno` name of a failed system call, such as `ENOENT`. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && 'syscall' in error
    ? (error as NodeJS.ErrnoException).code
    : undefined;
}

/**
 * Gives any thrown value a code and an exit code.
 *
 * @throws Nothing.
 * @example
 * try {
 *   await checkMetadata(['no-such-folder']);
 * } catch (error) {
 *   const { code, message } = classify(error);
 *   console.log(code, message);
 * }
 */
export function classify(error: unknown): FedsignError {
  if (error instanceof FedsignError) return error;
  const context = { cause: error };
  const code = systemCode(error);
  if (code === undefined) {
    const message = `Unexpected failure: ${messageOf(error)}. Run again with --debug and report what it prints.`;
    return new EnvironmentError('internal', message, context);
  }
  const path = (error as NodeJS.ErrnoException).path;
  if (code === 'ENOSPC' || code === 'EDQUOT' || code === 'EFBIG') {
    const message = `The disk is full${path ? ` at ${path}` : ''} (${code}). Free some space and run again.`;
    return new EnvironmentError('disk-full', message, context);
  }
  return new EnvironmentError(
    'file-system',
    `${messageOf(error)}. Check the path and its permissions.`,
    context,
  );
}
