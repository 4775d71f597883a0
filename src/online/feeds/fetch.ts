import { statSync } from 'node:fs';
import { join } from 'node:path';
import { EnvironmentError, FedsignError, Refusal, UsageError } from '../../core/base/errors.js';
import {
  chunksOf,
  remove,
  removeTemporaries,
  sha256OfFile,
  temporaryBeside,
} from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, formatTime, isInFuture } from '../../core/base/time.js';
import { type EditionDates, howOlder, isSameDate } from '../../core/entities/editions.js';
import { durationSetting } from '../../core/formats/trust-policy.js';
import type { Chunks } from '../../core/xml/reader.js';
import { parseFeedUrl, resourceId, shownUrl } from './address.js';
import { type Download, download, type Transfer } from './download.js';
import {
  claimedEdition,
  type HeldCopy,
  heldPath,
  inspectHeld,
  replaceHeld,
  stateFolder,
  writeSidecar,
} from './feed-state.js';

export { readFeedState } from './feed-state.js';

const MOST_RETRIES = 10;

/** What fetching needs to know of a document that has passed. A VerifiedDocument is one. */
export interface FeedSummary extends EditionDates {
  readonly entities: number;
  /** How many of `entities` are past their own or their group's validUntil. */
  readonly expiredEntities?: number;
  readonly digest?: string;
}

interface Verified {
  readonly document: FeedSummary;
}

export interface FetchOptions<T extends Verified> {
  readonly url: string;
  /** The last verified copy, stored decompressed. */
  readonly file: string;
  /**
   * Called at most once for the held copy and once for the download. It throws a Refusal to turn one down. Until it
   * returns, `open` gives the same bytes again. Only the result that `fetchFeed` returns may be used.
   */
  verify(chunks: Chunks, name: string, open: () => Chunks): Promise<T>;
  /**
   * `verify` checks no signature, so only TLS vouches for the feed: the URL must be https, and the held copy is used
   * only if it is what that very URL supplied.
   */
  readonly unsigned?: boolean;
  /** A signer will refuse other content under the dates that it has seen, so such a download is refused here. */
  readonly isEvidence?: boolean;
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
  /** Of the copy that is now in `file`. */
  readonly sha256: string;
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
  if (options.unsigned && url.protocol !== 'https:') {
    const problem = `${shownUrl(url)} is not an https URL, and nothing else protects an unsigned feed`;
    throw new UsageError('usage', `${problem}. Give its https address.`);
  }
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
  readonly #copy: HeldCopy | undefined;
  #held: T | Refusal | undefined;

  constructor(options: FetchOptions<T>, transfer: Transfer) {
    this.#options = options;
    this.#transfer = transfer;
    this.#source = resourceId(transfer.url);
    const copy = inspectHeld(options.file);
    this.#copy = options.unsigned && copy?.sidecar?.source !== this.#source ? undefined : copy;
  }

  async run(): Promise<FetchedFeed<T>> {
    const sidecar = this.#copy?.sidecar;
    try {
      return await this.#update(sidecar?.source === this.#source ? sidecar : undefined);
    } catch (problem) {
      const upstream =
        problem instanceof Refusal ||
        (problem instanceof FedsignError && problem.code === 'download-failed');
      if (!upstream) throw problem;
      if (!this.#copy) throw withDetail(problem, 'There is no earlier copy to fall back on.');
      const held = await this.#verifyHeld();
      if (held instanceof Refusal)
        throw withDetail(problem, `The held copy cannot be used either: ${held.message}`);
      return { verified: held, sha256: this.#copy.sha256, outcome: 'fallback', problem };
    }
  }

  async #update(known: Download | undefined): Promise<FetchedFeed<T>> {
    const { url, to } = this.#transfer;
    const fresh = await download(this.#transfer, known);
    if (fresh) {
      const verified = await this.#verify(to, shownUrl(url));
      // The held copy is not verified on this path, so its noted hash is not enough.
      if (fresh.sha256 === this.#copy?.sha256 && fresh.sha256 === sha256OfFile(this.#options.file))
        return this.#record(verified, 'unchanged', fresh);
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
    const open = (): Chunks => chunksOf(path);
    const verified = await this.#options.verify(open(), name, open);
    const { entities, expiredEntities = 0 } = verified.document;
    if (entities > expiredEntities) return verified;
    const problem =
      entities === 0
        ? 'holds no entities'
        : "holds no live entity: each one's own validUntil, or its group's, has passed";
    throw new Refusal('source-empty', `${name} ${problem}. Tell its publisher.`);
  }

  async #verifyHeld(): Promise<T | Refusal> {
    const { file } = this.#options;
    this.#held ??= await this.#verify(file, file).catch((error: unknown) => {
      if (error instanceof Refusal) return error;
      throw error;
    });
    return this.#held;
  }

  async #refuseOlder(offered: FeedSummary): Promise<void> {
    const { file, clock, isEvidence } = this.#options;
    const name = shownUrl(this.#transfer.url);
    // `verify` may allow a grace, which is for the held copy alone.
    if (Date.parse(offered.validUntil ?? '') <= clock().getTime())
      throw new Refusal('expired', `${name} expired at ${offered.validUntil}. Tell its publisher.`);
    const claimed = this.#copy ? await claimedEdition(file) : {};
    // A copy from the future would shut out every honest edition.
    if (isInFuture(claimed.createdAt, clock()) && !isInFuture(offered.createdAt, clock())) return;
    const older = howOlder(offered, claimed);
    if (!older && !(isEvidence && isSameDate(offered, claimed))) return;
    // Dates count only under a signature that is trusted today, or a stolen key could bar every later edition.
    // Expiry, of the document or of its entities, is judged after the signature and the digest have passed.
    const held = await this.#verifyHeld();
    if (held instanceof Refusal && held.code !== 'expired' && held.code !== 'source-empty') return;
    if (!older && (held instanceof Refusal || held.document.digest === offered.digest)) return;
    throw new Refusal(
      'older-document',
      older
        ? `${name} is older than the copy in ${file}: ${older}. It may be a replay or a stale mirror. If its publisher went back on purpose, remove that copy.`
        : `${name} has the dates of the copy in ${file} and other content, so the signer could not tell which is newer. Its publisher's next feed will be taken.`,
    );
  }

  #record(
    verified: T,
    outcome: 'updated' | 'unchanged',
    { sha256, resource, etag, lastModified }: Download,
  ): FetchedFeed<T> {
    const checkedAt = formatTime(this.#options.clock());
    const fetchedAt = (outcome === 'unchanged' && this.#copy?.sidecar?.fetchedAt) || checkedAt;
    const { validUntil, createdAt } = verified.document;
    const dates = { checkedAt, fetchedAt, validUntil, createdAt };
    writeSidecar(this.#options.file, {
      version: 1,
      source: this.#source,
      sha256,
      resource,
      etag,
      lastModified,
      ...dates,
    });
    return { verified, sha256, outcome };
  }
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
