import { EnvironmentError, Refusal } from '../../core/base/errors.js';
import { formatTime, parseTime } from '../../core/base/time.js';
import type { SignedFeed } from '../../core/entities/signed-feed.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { Chunks } from '../../core/xml/reader.js';
import { heldCopyOf } from '../configuration/configuration.js';
import { type FeedSummary, fetchFeed } from '../feeds/fetch.js';
import type { ReadOptions } from './inputs.js';
import { inputsOfDocument, type SourceInput } from './inputs.js';
import { graceOf, inputsOfFeed, verifierFor } from './signed-sources.js';
import type { SourceLog } from './source-log.js';

/** A downloaded document that has passed, with its entities as they were read for that. */
interface PassedDocument {
  readonly document: FeedSummary;
  readonly inputs: Iterable<SourceInput>;
  readonly feed?: SignedFeed;
}

/** Downloads a source. If that fails, its last good copy serves until it expires, and for its grace. */
export async function* inputsOfDownload(
  url: string,
  source: Source,
  configuration: Configuration,
  reading: ReadOptions,
  log: SourceLog,
): AsyncGenerator<SourceInput> {
  const { clock, env, observer } = reading;
  const { timeout, retries, unsigned } = source;
  const file = `${source.name}.xml`;
  const verify = unsigned
    ? undefined
    : await verifierFor(source, reading, reading.feedMemoryOf?.(source));
  const { verified, problem, sha256 } = await fetchFeed({
    url,
    file: heldCopyOf(configuration, source),
    async verify(_, name, open): Promise<PassedDocument> {
      if (!verify) return readExport(open, name, file, reading);
      const feed = await verify(open, name);
      // Every entity has expired with its feed, and has that feed's grace.
      const graced = graceOf(source, feed.document, clock()) && { expiredEntities: 0 };
      return { document: { ...feed.document, ...graced }, inputs: inputsOfFeed(feed, file), feed };
    },
    unsigned,
    isEvidence: source.evidence,
    timeout,
    retries,
    clock,
    env,
    observer,
  });
  const { document, feed } = verified;
  const grace = graceOf(source, document, clock());
  if (problem || grace) {
    const serves = grace ?? `serves until ${document.validUntil ?? 'it is replaced'}`;
    const why = problem?.message ?? 'Its publisher has no newer one.';
    log.notFresh(
      source,
      `its last ${unsigned ? 'good' : 'verified'} copy is used, which ${serves}. ${why}`,
    );
  }
  if (feed && source.evidence) {
    const held = heldCopyOf(configuration, source);
    if (log.carry(source, held).sha256 !== sha256)
      throw new EnvironmentError('locked', `Another build has just replaced ${held}. Build again.`);
    log.feeds.set(source.name, { feed, sha256 });
  }
  yield* verified.inputs;
}

/** A registry's unsigned export passes if it is metadata from beginning to end, and has not expired. */
async function readExport(
  open: () => Chunks,
  name: string,
  file: string,
  { spool, clock }: ReadOptions,
): Promise<PassedDocument> {
  const inputs: SourceInput[] = [];
  let validUntil: string | undefined;
  for await (const input of inputsOfDocument(open(), name, spool)) {
    if (input.kind === 'expiry') validUntil = unexpired(input.validUntil, name, clock());
    inputs.push({ ...input, file });
  }
  const entities = inputs.filter(({ kind }) => kind !== 'expiry').length;
  return { document: { entities, validUntil }, inputs };
}

function unexpired(validUntil: string, name: string, now: Date): string {
  const expiry = parseTime(validUntil);
  if (expiry && expiry > now) return formatTime(expiry);
  const problem = `${name} has a validUntil that has passed, or is no time`;
  throw new Refusal('expired', `${problem}. Have the registry write a new export.`);
}
