import { spawn } from 'node:child_process';
import { closeSync, existsSync, fstatSync, openSync, readFileSync, realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { EnvironmentError, FedsignError, UsageError } from '../../core/base/errors.js';
import { remove, temporaryBeside, unlessMissing, writeAtomically } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import { ExtentReader } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import { type Clock, describeDuration, MINUTE, systemClock } from '../../core/base/time.js';
import { DEFAULT_MAX_VALIDITY } from '../../core/entities/editions.js';
import type { TrustSettings } from '../../core/formats/configuration-types.js';
import { durationSetting, policyFrom } from '../../core/formats/trust-policy.js';
import { type VerifiedDocument, verifyDocument } from '../../core/signature/verify.js';
import { isFingerprintPin } from '../../core/trust/trust.js';
import { stateFolder } from './feed-state.js';
import { type FetchOptions, fetchFeed, withDetail } from './fetch.js';

const LONGEST_RUN = 15 * MINUTE;
const SHOWN_BYTES = 2000;

/**
 * Runs the operator's command unless it has already succeeded for this very copy, and says whether it ran. Success is
 * what gets recorded, so neither a failure nor a crash can lose a change.
 */
async function announceChange(
  command: string,
  file: string,
  sha256: string,
  env: NodeJS.ProcessEnv,
): Promise<boolean> {
  const record = join(stateFolder(file), 'announced');
  if (unlessMissing(() => readFileSync(record, 'utf8')) === sha256) return false;
  remove(record);
  // A file and not a pipe, which a daemon that the command starts would hold open for ever.
  const log = temporaryBeside(record);
  const output = openSync(log, 'ax+', 0o600);
  try {
    remove(log);
    const failure = await failureOf(command, { ...env, FEDSIGN_FILE: resolve(file) }, output);
    if (failure) {
      const message = `${file} is in place, but the --on-change command ${failure}. Correct it; the next refresh runs it again.`;
      throw new EnvironmentError('command-failed', message, { details: lastLines(output) });
    }
  } finally {
    closeSync(output);
  }
  writeAtomically(record, sha256);
  return true;
}

/** How the command failed, if it did. */
function failureOf(
  command: string,
  env: NodeJS.ProcessEnv,
  output: number,
): Promise<string | undefined> {
  return new Promise((settle) => {
    spawn(command, {
      shell: true,
      env,
      stdio: ['ignore', output, output],
      timeout: LONGEST_RUN,
      killSignal: 'SIGKILL',
    })
      .on('error', (error) => settle(`did not start (${error.message})`))
      .on('exit', (status, signal) => {
        if (status === 0) settle(undefined);
        else settle(signal ? `was ended by ${signal}` : `exited with status ${status}`);
      });
  });
}

function lastLines(descriptor: number): string[] {
  const { size } = fstatSync(descriptor);
  const length = Math.min(size, SHOWN_BYTES);
  return new ExtentReader(descriptor)
    .read({ offset: size - length, length })
    .toString()
    .split(/\r?\n/)
    .filter(Boolean);
}

export interface RefreshOptions
  extends TrustSettings,
    Pick<FetchOptions<never>, 'url' | 'timeout' | 'retries'> {
  /** The file that the relying party's software reads. */
  readonly out: string;
  /** A shell command to run once for each new copy, with its path in FEDSIGN_FILE. */
  readonly onChange?: string;
  /** Warn when the copy has less than this left. By default P2D. */
  readonly warnBefore?: string;
  readonly clock?: Clock;
  readonly env?: NodeJS.ProcessEnv;
  readonly observer?: Observer;
}

export interface Refreshed {
  readonly outcome: 'updated' | 'unchanged' | 'fallback';
  /** The copy that is now in `out`. */
  readonly document: VerifiedDocument;
  /** Whether `onChange` ran and succeeded. */
  readonly commandRan: boolean;
  /** Set when `out` is good, but the download or the command failed. */
  readonly problem?: FedsignError;
}

/**
 * A relying party's download, verify and replace. It throws when it leaves no usable copy in `out`. `maxValidity` is
 * P30D by default.
 *
 * @throws {UsageError} If a setting is wrong, or a certificate cannot be read.
 * @throws {Refusal} If the feed is refused, and `out` holds no copy that still verifies.
 * @throws {EnvironmentError} `download-failed` if there is no such copy either; `locked` if another run has `out`.
 * @example
 * const { outcome, problem } = await refreshMetadata({
 *   url: 'https://metadata.example.org/all.xml',
 *   trust: ['federation.pem'],
 *   out: 'federation.xml',
 * });
 */
export async function refreshMetadata(options: RefreshOptions): Promise<Refreshed> {
  const { url, out, onChange, timeout, retries, observer } = options;
  const { clock = systemClock, env = process.env } = options;
  const warnBefore = durationSetting('--warn-before', options.warnBefore ?? 'P2D', 0);
  const policy = await policyFrom(
    { ...options, maxValidity: options.maxValidity ?? DEFAULT_MAX_VALIDITY },
    clock,
  );
  refuseToReplaceTrust(options);
  const { verified, outcome, ...fetched } = await fetchFeed({
    url,
    timeout,
    retries,
    observer,
    file: out,
    verify: async (chunks, name) => ({ document: await verifyDocument(chunks, name, policy) }),
    clock,
    env,
  });
  const { document } = verified;
  const left = document.validUntil
    ? Date.parse(document.validUntil) - clock().getTime()
    : Number.POSITIVE_INFINITY;
  const lasts = document.validUntil
    ? `expires in ${describeDuration(left)}, at ${document.validUntil}`
    : 'has no expiry';
  if (left < warnBefore)
    observer?.warn?.(`${out} ${lasts}. Ask its publisher why there is no fresher edition.`);
  if (document.expiredEntities > 0) {
    const expired = `${counted(document.expiredEntities, 'expired entity')} of ${document.entities}`;
    observer?.warn?.(
      `${out} holds ${expired}. Software ignores an entity whose own or whose group's validUntil has passed. Tell its publisher.`,
    );
  }
  const problem =
    fetched.problem &&
    withDetail(fetched.problem, `The last good copy stays in ${out}. It ${lasts}.`);
  try {
    return {
      outcome,
      document,
      problem,
      commandRan: onChange ? await announceChange(onChange, out, fetched.sha256, env) : false,
    };
  } catch (error) {
    if (!(error instanceof FedsignError)) throw error;
    return {
      outcome,
      document,
      problem: problem ? withDetail(problem, error.message) : error,
      commandRan: false,
    };
  }
}

function refuseToReplaceTrust({ out, trust = [], ca = [], crl = [] }: RefreshOptions): void {
  const files = [...trust.filter((entry) => !isFingerprintPin(entry)), ...ca, ...crl];
  if (!existsSync(out) || !files.some((path) => realpathSync(path) === realpathSync(out))) return;
  throw new UsageError(
    'file-exists',
    `--out ${out} is a file that the feed is verified with. Name another for the metadata.`,
  );
}
