import { chunksOf } from '../../core/base/files.js';
import { DEFAULT_MAX_VALIDITY } from '../../core/entities/editions.js';
import { readSignedFeed, type SignedFeed } from '../../core/entities/signed-feed.js';
import type { Source } from '../../core/formats/configuration-types.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { type Chunks, decompressed } from '../../core/xml/reader.js';
import type { ReadOptions } from './inputs.js';
import { remarksOn, type SourceInput } from './inputs.js';

export type FeedVerifier = (open: () => Chunks, name: string) => Promise<SignedFeed>;

/** Verifies documents under a source's trust settings. `memory` is as for `readSignedFeed`. */
export async function verifierFor(
  source: Source,
  { spool, clock }: ReadOptions,
  memory?: string,
): Promise<FeedVerifier> {
  const maxValidity = source.maxValidity ?? DEFAULT_MAX_VALIDITY;
  const policy = await policyFrom({ ...source, maxValidity }, clock);
  const skipOverLimit = source.kind === 'import';
  return (open, name) => readSignedFeed(open, name, policy, { spool, memory, skipOverLimit });
}

/** Reads a source's files, each of which must be signed. */
export async function* inputsOfSignedFiles(
  paths: readonly string[],
  nameOf: (path: string) => string,
  source: Source,
  reading: ReadOptions,
): AsyncGenerator<SourceInput> {
  // A memory holds one feed, and several files would each push out the one before.
  const memory = paths.length === 1 ? reading.feedMemoryOf?.(source) : undefined;
  const verify = await verifierFor(source, reading, memory);
  for (const path of paths) {
    const file = nameOf(path);
    yield* inputsOfFeed(await verify(() => decompressed(chunksOf(path), file), file), file);
  }
}

export function* inputsOfFeed(feed: SignedFeed, file: string): Generator<SourceInput> {
  const { keyFingerprint, createdAt, validUntil } = feed.document;
  yield { kind: 'signature', file, signature: { keyFingerprint, createdAt, validUntil }, feed };
  for (const entity of feed.entities) yield { kind: 'entity', file, entity };
  yield* remarksOn(file, feed.overLimit, feed.validUntil);
}
