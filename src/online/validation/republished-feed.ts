// The build of a federation whose one source has `kind: republish`. Nothing is repaired or checked.

import { Refusal, UsageError } from '../../core/base/errors.js';
import type { Spool } from '../../core/base/spool.js';
import { formatTime, lengthOf } from '../../core/base/time.js';
import type { Edition } from '../../core/entities/documents.js';
import { field } from '../../core/entities/places.js';
import { publishedForm } from '../../core/entities/published-form.js';
import { parseFeedEntity } from '../../core/entities/signed-feed.js';
import { feedAsEvidence } from '../../core/evidence/evidence.js';
import { whyNotRepublishable } from '../../core/evidence/republishing.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { CarriedFeed, SourceLog } from '../sources/source-log.js';
import { inputsOfSource, requireSourcePaths } from '../sources/sources.js';
import { Arena } from '../threads/arena.js';
import type { Accepted, AcceptedEntity } from './accept.js';
import { spoolRecord, storeEntity } from './stored-entity.js';
import type { ValidateOptions } from './validate-options.js';

/** Every entity of the feed, as it is, for every aggregate. */
export async function acceptRepublished(
  source: Source,
  options: ValidateOptions,
  spool: Spool,
): Promise<Accepted> {
  const { name } = source;
  const { feed, sha256, file } = await readFeed(source, options, spool);
  const unfit = whyNotRepublishable(feedAsEvidence(name, feed, sha256, {}));
  if (unfit) throw notRepublishable(source, unfit);
  const aggregates = options.configuration.aggregates.map((aggregate) => aggregate.name);
  const { discovery } = options.configuration;
  const arena = new Arena();
  const published = feed.entities.map((copy): AcceptedEntity => {
    const element = parseFeedEntity(copy, file);
    const { text } = publishedForm(element);
    if (text !== copy.text())
      throw notRepublishable(source, `${field(copy.entityID)} is not in the published form`);
    // A string that was sliced from the entity's text would keep all of that alive.
    const facts = structuredClone(storeEntity(element, text, arena, { discovery }));
    const read = spoolRecord(spool, arena.take());
    return { ...facts, source: name, file, editedByModule: false, aggregates, read };
  });
  const { keyFingerprint, createdAt, validUntil } = feed.document;
  const signed = { keyFingerprint, createdAt, validUntil };
  return {
    published,
    findings: [],
    sources: [{ name, kind: 'republish', entities: published.length, dropped: 0, signed }],
    registrars: new Map(),
    withdrawn: [],
    depleted: new Set(),
  };
}

async function readFeed(
  source: Source,
  { configuration, edition, fromRelease, env, observer, log }: ValidateOptions,
  spool: Spool,
): Promise<CarriedFeed & { readonly file: string }> {
  if (fromRelease !== undefined)
    throw new UsageError(
      'usage',
      `The source ${source.name} is republished, and its signer takes no older entities. Use --from-release in the federation that publishes it.`,
    );
  requireSourcePaths(configuration);
  const reading = { spool, clock: () => new Date(edition.createdAt), env, observer };
  let file = '';
  for await (const input of await inputsOfSource(source, configuration, reading, log))
    file = input.file;
  const carried = log.feeds.get(source.name);
  if (!carried) throw notRepublishable(source, 'it holds no metadata file');
  return { ...carried, file };
}

function notRepublishable({ name }: Source, reason: string): Refusal {
  return new Refusal(
    'not-republishable',
    `The source ${name} cannot be republished: ${reason}. Point it at an aggregate that fedsign signed, or give it kind: import.`,
  );
}

/** The edition, cut short so as not to outlive a feed that is republished. */
export function withinFeed(edition: Edition, { sources }: Configuration, log: SourceLog): Edition {
  const source = sources.find(({ republish }) => republish);
  const expiry = source && log.feeds.get(source.name)?.feed.document.validUntil;
  if (!expiry || Date.parse(expiry) >= Date.parse(edition.validUntil)) return edition;
  const { createdAt, cacheDuration } = edition;
  const validUntil = formatTime(expiry);
  if (Date.parse(validUntil) - Date.parse(createdAt) >= lengthOf(cacheDuration))
    return { ...edition, validUntil };
  throw new Refusal(
    'expired',
    `The feed of ${source.name} expires at ${validUntil}, within cacheDuration (${cacheDuration}), and nothing may outlive it. Have its publisher release again.`,
  );
}
