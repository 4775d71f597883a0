import type { Finding } from '../formats/findings.js';
import type { EnvironmentCode, ErrorCode, RefusalCode, UsageCode } from './error-codes.js';

export type { EnvironmentCode, ErrorCode, RefusalCode, UsageCode };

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
