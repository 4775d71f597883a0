import { statSync } from 'node:fs';
import { Refusal, systemCode } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import { DAY, describeDuration, formatTime, parseTime } from '../../core/base/time.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { NS } from '../../core/xml/namespaces.js';
import { decompressed, readXml } from '../../core/xml/reader.js';
import { attributeOf, isElement, isNamed } from '../../core/xml/tree.js';
import { heldCopyOf } from '../configuration/configuration.js';
import { readFeedState } from '../feeds/feed-state.js';
import { metadataFilesIn } from '../sources/source-files.js';

/** A source that is downloaded, or that is read from a `path` and expires as a whole. */
export interface Feed {
  readonly name: string;
  /** Of a download: when its publisher last confirmed our copy. */
  readonly checkedAt?: string;
  /** Of a `path`: the file that expires first. */
  readonly file?: string;
  readonly validUntil?: string;
}

/** Friday's copy of a five-day feed has under two days left on Monday, and that is healthy. */
const NOTICE = DAY;

export async function feedsOf(configuration: Configuration): Promise<Feed[]> {
  const feeds: Feed[] = [];
  for (const source of configuration.sources) {
    if (source.url) {
      const state = readFeedState(heldCopyOf(configuration, source));
      feeds.push({ name: source.name, checkedAt: state?.checkedAt, validUntil: state?.validUntil });
    } else {
      const feed = await firstToExpire(source).catch(leaveToBuild);
      if (feed) feeds.push(feed);
    }
  }
  return feeds;
}

export function* feedActions(
  feeds: readonly Feed[],
  now: string,
  maxFeedAge: number,
): Generator<string> {
  const until = (time: string): number => Date.parse(time) - Date.parse(now);
  for (const { name, checkedAt, file, validUntil } of feeds) {
    const advice = file
      ? `Put a newer copy at ${file}.`
      : 'Run a build, and read what it says of the download.';
    if (!checkedAt && !file) yield `There is no verified copy of the source ${name}. ${advice}`;
    else if (validUntil && until(validUntil) < NOTICE) {
      const left = until(validUntil);
      const expires = left > 0 ? `expires in ${describeDuration(left)},` : 'expired';
      yield `Our copy of ${name} ${expires} at ${validUntil}. ${advice}`;
    } else if (checkedAt && -until(checkedAt) > maxFeedAge)
      yield `Our copy of ${name} was last confirmed ${describeDuration(until(checkedAt))} ago. ${advice}`;
  }
}

/** The files are read as they are now, since another program may have replaced them after the last build. */
async function firstToExpire(source: Source): Promise<Feed | undefined> {
  let first: { file: string; expiry: Date } | undefined;
  for (const file of metadataFilesIn(source.path ?? [])) {
    const expiry = await claimedExpiry(file, source).catch(leaveToBuild);
    if (expiry && (!first || expiry < first.expiry)) first = { file, expiry };
  }
  return first && { name: source.name, file: first.file, validUntil: formatTime(first.expiry) };
}

/** The `validUntil` on the root of a group or of a signed file. A lone entity's own is a matter for the rules. */
async function claimedExpiry(file: string, { trust, ca }: Source): Promise<Date | undefined> {
  // To open a pipe could block for ever.
  if (!statSync(file).isFile()) return undefined;
  for await (const { node } of readXml(decompressed(chunksOf(file), file), { name: file })) {
    if (!isElement(node)) continue;
    const isFeed = trust || ca || isNamed(node, NS.md, 'EntitiesDescriptor');
    return isFeed ? parseTime(attributeOf(node, 'validUntil') ?? '') : undefined;
  }
  return undefined;
}

/** A file that cannot be read fails the next build, which says why. */
function leaveToBuild(error: unknown): undefined {
  if (error instanceof Refusal || systemCode(error)) return undefined;
  throw error;
}
