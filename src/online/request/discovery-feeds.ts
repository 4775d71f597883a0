import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import { stripperOf } from '../../core/edits/strip.js';
import { parseEntity } from '../../core/entities/documents.js';
import type { DiscoveryFeed } from '../../core/formats/configuration-types.js';
import { DISCOVERY_FILE } from '../../core/formats/release-layout.js';
import type { RequestedDocuments } from '../../core/formats/requested-documents.js';
import { pyffEntry, shibbolethEntry } from '../validation/discovery.js';
import type { Draft } from './draft.js';

const ENTRY_WRITERS = { shibboleth: shibbolethEntry, pyff: pyffEntry };

/** Writes each discovery feed into a request, and returns what request.json says of them. */
export function writeDiscoveryFeeds(
  folder: string,
  draft: Draft,
): Pick<RequestedDocuments, 'discovery' | 'discoveryFeeds'> {
  const written = draft.configuration.discoveryFeeds.map((feed) => ({
    file: feed.file,
    sha256: writePieces(join(folder, feed.file), asJsonList(entriesOf(feed, draft))),
  }));
  const others = written.filter(({ file }) => file !== DISCOVERY_FILE);
  return {
    discovery: written.find(({ file }) => file === DISCOVERY_FILE)?.sha256,
    discoveryFeeds: others.length > 0 ? others : undefined,
  };
}

/** The feed of a stripped aggregate says no more than the aggregate does. */
function* entriesOf(
  { aggregate, format }: DiscoveryFeed,
  { configuration, entities, store }: Draft,
): Generator<string | Buffer> {
  const settings = configuration.aggregates.find(({ name }) => name === aggregate)?.strip;
  const strip = stripperOf(settings);
  for (const entity of entities) {
    if (aggregate !== undefined && !entity.aggregates.includes(aggregate)) continue;
    const stripped = settings && strip(store.text(entity));
    const fresh = stripped && ENTRY_WRITERS[format](parseEntity(stripped.text));
    const entry = stripped ? fresh && JSON.stringify(fresh) : store.discoveryEntry(entity, format);
    if (entry) yield entry;
  }
}

function* asJsonList(entries: Iterable<string | Buffer>): Generator<string | Buffer> {
  let separator = '\n';
  yield '[';
  for (const entry of entries) {
    yield* [separator, entry];
    separator = ',\n';
  }
  yield '\n]\n';
}
