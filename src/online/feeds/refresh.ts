import { spawn } from 'node:child_process';
import { closeSync, existsSync, fstatSync, openSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import {
  EnvironmentError,
  FedsignError,
  messageOf,
  Refusal,
  UsageError,
} from '../../core/base/errors.js';
import {
  remove,
  sha256OfFile,
  temporaryBeside,
  unlessMissing,
  writeAtomically,
} from '../../core/base/files.js';
import { makeFolder } from '../../core/base/modes.js';
import type { Observer } from '../../core/base/observer.js';
import { ExtentReader } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import { type Clock, describeDuration, MINUTE, systemClock } from '../../core/base/time.js';
import { DEFAULT_MAX_VALIDITY } from '../../core/entities/editions.js';
import type { TrustSettings } from '../../core/formats/configuration-types.js';
import { durationSetting, policyFrom } from '../../core/formats/trust-policy.js';
import { type VerifiedDocument, verifyDocument } from '../../core/signature/verify.js';
import { isFingerprintPin } from '../../core/trust/trust.js';
import { entitiesToExtract, readSelection, writeExtract } from './extract.js';
import { claimedEdition, heldPath, stateFolder } from './feed-state.js';
import { type FetchOptions, fetchFeed, withDetail } from './fetch.js';

const LONGEST_RUN = 15 * MINUTE;
const SHOWN_BYTES = 2000;

/**
 * Runs the operator's command unless it has already succeeded for this very copy, and says whether it ran. Success is
 * what gets recorded, so neither a failure nor a crash can lose a change.
 */
async function announceChange(
  { onChange: command, out, extract: file = out, env = process.env }: RefreshOptions,
  sha256: string,
): Promise<boolean> {
  if (!command) return false;
  const record = join(stateFolder(out), 'announced');
  if (unlessMissing(() => readFileSync(record, 'utf8')) === sha256) return false;
  makeFolder(stateFolder(out));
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
  /**
   * A second file, for software that ignores validUntil or cannot load a large feed. It gets the live entities of `out`,
   * unsigned, and is emptied when `out` has expired or no longer verifies.
   */
  readonly extract?: string;
  /** A file that lists the entityIDs for `extract`, one on each line. By default it gets every entity. */
  readonly select?: string;
  /** A shell command to run once for each new copy, or each new `extract`, with its path in FEDSIGN_FILE. */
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
  const settings = { ...options, maxValidity: options.maxValidity ?? DEFAULT_MAX_VALIDITY };
  requireFilesOfTheirOwn(settings);
  const { sha256, ...refreshed } = await updateFiles(settings).catch(async (error: unknown) => {
    await withdrawExtract(settings, error);
    throw error;
  });
  try {
    return { ...refreshed, commandRan: await announceChange(settings, sha256) };
  } catch (error) {
    if (!(error instanceof FedsignError)) throw error;
    const problem = refreshed.problem ? withDetail(refreshed.problem, error.message) : error;
    return { ...refreshed, problem, commandRan: false };
  }
}

/** `sha256` is that of the file that the software reads. */
async function updateFiles(
  options: RefreshOptions,
): Promise<Omit<Refreshed, 'commandRan'> & { sha256: string }> {
  const { url, out, extract, select, timeout, retries, observer } = options;
  const { clock = systemClock, env = process.env } = options;
  const warnBefore = durationSetting('--warn-before', options.warnBefore ?? 'P2D', 0);
  const policy = await policyFrom(options, clock);
  const selection = select === undefined ? undefined : readSelection(select);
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
  if (extract === undefined) return { outcome, document, problem, sha256: fetched.sha256 };
  writeExtract(extract, await entitiesToExtract(out, selection, options));
  return { outcome, document, problem, sha256: sha256OfFile(extract) };
}

/** After a run that failed: empties the extract if no usable copy is left, or if it has expired, whatever went wrong. */
async function withdrawExtract(options: RefreshOptions, error: unknown): Promise<void> {
  const { extract, observer, clock = systemClock } = options;
  if (extract === undefined || !existsSync(extract)) return;
  const noCopy =
    error instanceof Refusal || (error instanceof FedsignError && error.code === 'download-failed');
  const { validUntil = '' } = await claimedEdition(extract);
  if (!noCopy && !(Date.parse(validUntil) <= clock().getTime())) return;
  writeExtract(extract, []);
  observer?.warn?.(`${extract} is withdrawn: it holds no entity until a refresh succeeds.`);
  await announceChange(options, sha256OfFile(extract)).catch((failure: unknown) =>
    observer?.warn?.(messageOf(failure)),
  );
}

function requireFilesOfTheirOwn(options: RefreshOptions): void {
  const { out, extract, select, trust = [], ca = [], crl = [] } = options;
  const isAmong = (file: string, others: readonly string[]): boolean =>
    others.some((other) => resolve(heldPath(other)) === resolve(heldPath(file)));
  const inputs = [...trust.filter((entry) => !isFingerprintPin(entry)), ...ca, ...crl];
  if (select !== undefined) inputs.push(select);
  if (isAmong(out, inputs)) {
    const message = `--out ${out} is a file that the feed is verified with or selected by. Name another for the metadata.`;
    throw new UsageError('file-exists', message);
  }
  if (extract === undefined) {
    if (select === undefined) return;
    throw new UsageError('usage', '--select needs --extract, the file for the selected entities.');
  }
  const isNoFile = !extract || statSync(extract, { throwIfNoEntry: false })?.isFile() === false;
  if (isNoFile || isAmong(extract, [out, ...inputs])) {
    const message = `--extract "${extract}" is not a regular file of its own. Name another for the entities.`;
    throw new UsageError('usage', message);
  }
}
