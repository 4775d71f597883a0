import { Refusal } from '../../core/base/errors.js';
import { formatTime, parseTime } from '../../core/base/time.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { Chunks } from '../../core/xml/reader.js';
import { heldCopyOf } from '../configuration/configuration.js';
import { type FeedSummary, fetchFeed } from '../feeds/fetch.js';
import type { ReadOptions } from './inputs.js';
import { inputsOfDocument, type SourceInput } from './inputs.js';
import { inputsOfFeed, verifierFor } from './signed-sources.js';

/** A downloaded document that has passed, with its entities as they were read for that. */
interface PassedDocument {
  readonly document: FeedSummary;
  readonly inputs: Iterable<SourceInput>;
}

/** Downloads a source. If that fails, its last good copy serves until it expires. */
export async function* inputsOfDownload(
  url: string,
  source: Source,
  configuration: Configuration,
  reading: ReadOptions,
): AsyncGenerator<SourceInput> {
  const { clock, env, observer } = reading;
  const { timeout, retries, unsigned } = source;
  const file = `${source.name}.xml`;
  const verify = unsigned
    ? undefined
    : await verifierFor(source, reading, reading.feedMemoryOf?.(source));
  const { verified, problem } = await fetchFeed({
    url,
    file: heldCopyOf(configuration, source),
    async verify(_, name, open): Promise<PassedDocument> {
      if (!verify) return readExport(open, name, file, reading);
      const feed = await verify(open, name);
      return { document: feed.document, inputs: inputsOfFeed(feed, file) };
    },
    unsigned,
    timeout,
    retries,
    clock,
    env,
    observer,
  });
  if (problem) {
    const until = verified.document.validUntil ?? 'it is replaced';
    observer.warn?.(
      `The source ${source.name} is NOT FRESH: its last ${unsigned ? 'good' : 'verified'} copy is used, which serves until ${until}. ${problem.message}`,
    );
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
