import { Refusal } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import { formatTime, isInFuture, lengthOf } from '../../core/base/time.js';
import type { EditionDates } from '../../core/entities/editions.js';
import { DEFAULT_MAX_VALIDITY } from '../../core/entities/editions.js';
import { readSignedFeed, type SignedFeed } from '../../core/entities/signed-feed.js';
import type { Source } from '../../core/formats/configuration-types.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { type Chunks, decompressed } from '../../core/xml/reader.js';
import type { ReadOptions } from './inputs.js';
import { remarksOn, type SourceInput } from './inputs.js';
import type { SourceLog } from './source-log.js';

export type FeedVerifier = (open: () => Chunks, name: string) => Promise<SignedFeed>;

/** Verifies documents under a source's trust settings. `memory` is as for `readSignedFeed`. */
export async function verifierFor(
  source: Source,
  { spool, clock }: Pick<ReadOptions, 'spool' | 'clock'>,
  memory?: string,
): Promise<FeedVerifier> {
  const maxValidity = source.maxValidity ?? DEFAULT_MAX_VALIDITY;
  const policy = await policyFrom({ ...source, maxValidity }, clock);
  const options = { spool, memory, skipOverLimit: source.kind === 'import' };
  return async (open, name) => {
    const feed = await readSignedFeed(open, name, { ...policy, grace: source.grace }, options);
    const { createdAt } = feed.document;
    if (!source.evidence || !isInFuture(createdAt, clock())) return feed;
    const advice = `If this machine's clock (${formatTime(clock())}) is right, tell its publisher`;
    throw new Refusal(
      'bad-time',
      `${name} is dated in the future, at ${createdAt}, so the signer would refuse it. ${advice}.`,
    );
  };
}

/** For a feed that has expired, the end of its grace in words. */
export function graceOf(
  { grace }: Source,
  { validUntil }: EditionDates,
  now: Date,
): string | undefined {
  if (!grace || !validUntil || Date.parse(validUntil) > now.getTime()) return undefined;
  return `expired at ${validUntil}, and its grace ends at ${formatTime(Date.parse(validUntil) + lengthOf(grace))}`;
}

/** Reads a source's files, each of which must be signed. */
export async function* inputsOfSignedFiles(
  paths: readonly string[],
  nameOf: (path: string) => string,
  source: Source,
  reading: ReadOptions,
  log: SourceLog,
): AsyncGenerator<SourceInput> {
  // A memory holds one feed, and several files would each push out the one before.
  const memory = paths.length === 1 ? reading.feedMemoryOf?.(source) : undefined;
  const verify = await verifierFor(source, reading, memory);
  for (const path of paths) {
    const file = nameOf(path);
    // The copy is what is read, since the file may be replaced meanwhile.
    const copy = source.evidence ? log.carry(source, path) : undefined;
    const feed = await verify(() => decompressed(chunksOf(copy?.path ?? path), file), file);
    const grace = graceOf(source, feed.document, reading.clock());
    if (copy) log.feeds.set(source.name, { feed, sha256: copy.sha256 });
    if (grace) log.notFresh(source, `${file} ${grace}.`);
    yield* inputsOfFeed(feed, file);
  }
}

export function* inputsOfFeed(feed: SignedFeed, file: string): Generator<SourceInput> {
  const { keyFingerprint, createdAt, validUntil } = feed.document;
  yield { kind: 'signature', file, signature: { keyFingerprint, createdAt, validUntil } };
  for (const entity of feed.entities) yield { kind: 'entity', file, entity };
  yield* remarksOn(file, feed.overLimit, feed.validUntil);
}
