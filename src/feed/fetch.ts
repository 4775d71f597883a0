import { statSync } from 'node:fs';
import { join } from 'node:path';
import { EnvironmentError, FedsignError, Refusal, UsageError } from '../base/errors.js';
import {
  chunksOf,
  remove,
  removeTemporaries,
  sha256OfFile,
  temporaryBeside,
  unlessMissing,
} from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { withLock } from '../base/lock.js';
import type { Observer } from '../base/observer.js';
import { type Clock, formatTime } from '../base/time.js';
import type { VerifiedDocument } from '../signature/verify.js';
import type { Chunks } from '../xml/reader.js';
import { parseFeedUrl, shownUrl } from './address.js';
import { type Download, download, type Transfer } from './download.js';
import { heldPath, readSidecar, type Sidecar, stateFolder, writeSidecar } from './feed-state.js';
import { claimedEdition, howOlder, replaceHeld } from './held-copy.js';
import { durationSetting } from './trust-settings.js';

export { type FeedState, readFeedState } from './feed-state.js';

const MOST_RETRIES = 10;

interface Verified {
  readonly document: VerifiedDocument;
}

export interface FetchOptions<T extends Verified> {
  readonly url: string;
  /** The last verified copy, stored decompressed. */
  readonly file: string;
  /** Called at most once for the held copy and once for the download. Only the result that is returned may be used. */
  verify(chunks: Chunks, name: string): Promise<T>;
  readonly clock: Clock;
  /** For http_proxy, https_proxy and no_proxy. */
  readonly env: NodeJS.ProcessEnv;
  /** For each attempt, from connecting to the last byte. By default PT5M. */
  readonly timeout?: string;
  /** Further attempts after a transient fault. By default 2. */
  readonly retries?: number;
  readonly observer?: Observer;
}

export interface FetchedFeed<T> {
  readonly verified: T;
  readonly outcome: 'updated' | 'unchanged' | 'fallback';
  /** Why it fell back on the held copy. The caller reports it. */
  readonly problem?: FedsignError;
}

/**
 * Brings `file` up to date with a feed, or falls back on it for as long as it verifies.
 *
 * @example
 * const verify = async (chunks, name) => ({ document: await verifyDocument(chunks, name, policy) });
 * const { verified, outcome } = await fetchFeed({ url, file: 'feed.xml', verify, clock: systemClock, env: process.env });
 */
export async function fetchFeed<T extends Verified>(
  options: FetchOptions<T>,
): Promise<FetchedFeed<T>> {
  const { file, env, observer, retries = 2 } = options;
  const url = parseFeedUrl(options.url);
  const timeout = durationSetting('--timeout', options.timeout ?? 'PT5M');
  if (!Number.isInteger(retries) || retries < 0 || retries > MOST_RETRIES) {
    throw new UsageError(
      'usage',
      `--retries is out of range. Give a whole number from 0 to ${MOST_RETRIES}.`,
    );
  }
  if (file === '' || statSync(file, { throwIfNoEntry: false })?.isFile() === false) {
    throw new UsageError(
      'usage',
      `"${file}" is not a regular file. Name the file that the metadata is kept in.`,
    );
  }
  const folder = stateFolder(file);
  return withLock(folder, async () => {
    removeTemporaries(folder);
    const to = temporaryBeside(join(folder, 'download'));
    try {
      return await new Fetch(options, { url, to, env, timeout, retries, observer }).run();
    } finally {
      remove(to);
    }
  });
}

/** One run, under the held copy's lock. */
class Fetch<T extends Verified> {
  readonly #options: FetchOptions<T>;
  readonly #transfer: Transfer;
  readonly #source: string;
  readonly #heldSha256: string | undefined;
  readonly #sidecar: Sidecar | undefined;
  #held: T | Refusal | undefined;

  constructor(options: FetchOptions<T>, transfer: Transfer) {
    this.#options = options;
    this.#transfer = transfer;
    this.#source = sha256(transfer.url.origin + transfer.url.pathname + transfer.url.search);
    this.#heldSha256 = unlessMissing(() => sha256OfFile(options.file));
    this.#sidecar = readSidecar(options.file, this.#heldSha256);
  }

  async run(): Promise<FetchedFeed<T>> {
    try {
      return await this.#update(this.#sidecar?.source === this.#source ? this.#sidecar : undefined);
    } catch (problem) {
      const upstream =
        problem instanceof Refusal ||
        (problem instanceof FedsignError && problem.code === 'download-failed');
      if (!upstream) throw problem;
      const held = this.#heldSha256 === undefined ? undefined : await this.#verifyHeld();
      if (held === undefined || held instanceof Refusal) throw withoutFallback(problem, held);
      return { verified: held, outcome: 'fallback', problem };
    }
  }

  async #update(known: Download | undefined): Promise<FetchedFeed<T>> {
    const { url, to } = this.#transfer;
    const fresh = await download(this.#transfer, known);
    if (fresh) {
      const verified = await this.#verify(to, shownUrl(url));
      if (fresh.sha256 === this.#heldSha256) return this.#record(verified, 'unchanged', fresh);
      await this.#refuseOlder(verified.document);
      replaceHeld(to, heldPath(this.#options.file));
      return this.#record(verified, 'updated', fresh);
    }
    const held = await this.#verifyHeld();
    // "Not modified" is no help with a copy that has stopped verifying, and a cache may be saying it wrongly.
    return held instanceof Refusal || !known
      ? this.#update(undefined)
      : this.#record(held, 'unchanged', known);
  }

  async #verify(path: string, name: string): Promise<T> {
    this.#options.observer?.progress?.(`Verifying ${name}`);
    const verified = await this.#options.verify(chunksOf(path), name);
    if (verified.document.entities > 0) return verified;
    throw new Refusal(
      'source-empty',
      `${name} is signed, but holds no entities. Tell its publisher.`,
    );
  }

  async #verifyHeld(): Promise<T | Refusal> {
    const { file } = this.#options;
    this.#held ??= await this.#verify(file, file).catch((error: unknown) => {
      if (error instanceof Refusal) return error;
      throw error;
    });
    return this.#held;
  }

  async #refuseOlder(offered: VerifiedDocument): Promise<void> {
    const { file } = this.#options;
    const how = this.#heldSha256 && howOlder(offered, await claimedEdition(file));
    if (!how) return;
    // Dates count only under a signature that is trusted today, or a stolen key could bar every later edition.
    // Expiry is judged after the signature and the digest have passed.
    const held = await this.#verifyHeld();
    if (held instanceof Refusal && held.code !== 'expired') return;
    const advice =
      'It may be a replay or a stale mirror. If its publisher went back on purpose, remove that copy';
    const name = shownUrl(this.#transfer.url);
    throw new Refusal(
      'older-document',
      `${name} is older than the copy in ${file}: ${how}. ${advice}.`,
    );
  }

  #record(
    verified: T,
    outcome: 'updated' | 'unchanged',
    { sha256, etag, lastModified }: Download,
  ): FetchedFeed<T> {
    const checkedAt = formatTime(this.#options.clock());
    const fetchedAt = (outcome === 'unchanged' && this.#sidecar?.fetchedAt) || checkedAt;
    const { validUntil, createdAt } = verified.document;
    const dates = { checkedAt, fetchedAt, validUntil, createdAt };
    writeSidecar(this.#options.file, {
      version: 1,
      source: this.#source,
      sha256,
      etag,
      lastModified,
      ...dates,
    });
    return { verified, outcome };
  }
}

function withoutFallback(problem: FedsignError, held: Refusal | undefined): FedsignError {
  const note = held
    ? `The held copy cannot be used either: ${held.message}`
    : 'There is no earlier copy to fall back on.';
  return withDetail(problem, note);
}

/** The same refusal or failed download, with one more line for a person. */
export function withDetail(problem: FedsignError, line: string): FedsignError {
  const context = {
    cause: problem,
    details: [...problem.details, line],
    data: problem.data,
    line: problem.line,
  };
  return problem instanceof Refusal
    ? new Refusal(problem.code, problem.message, context)
    : new EnvironmentError('download-failed', problem.message, context);
}
