import { createHash } from 'node:crypto';
import { Refusal } from '../base/errors.js';
import { sha256 } from '../base/hash.js';
import type { Spool } from '../base/spool.js';
import { detached } from '../base/text.js';
import { parseTime } from '../base/time.js';
import { GROUP_END, XML_DECLARATION } from '../entities/documents.js';
import { EntityFinder, type FoundEntity } from '../entities/entities.js';
import { entityIdOf } from '../entities/entity.js';
import type { FeedEntity } from '../entities/signed-feed.js';
import type { SnapshotHeading } from '../formats/provenance.js';
import { Canonicaliser, canonicalForm, EXCLUSIVE, INCLUSIVE } from '../xml/canonical.js';
import { EMPTY_SCOPE, NS } from '../xml/namespaces.js';
import type { XmlEvent } from '../xml/parser.js';
import { XmlReader } from '../xml/reader.js';
import { attributeOf, childNamed, createElement, isElement, isNamed } from '../xml/tree.js';

/** Not that of an officer's approval, so neither can pass for the other. */
export const ENDORSEMENT_NAMESPACE = 'fedsign-endorsement';
export const MOST_SUPERSEDED = 20;
/** What stands for the publisher when an endorser names none. */
const ANY_PUBLISHER = 'urn:x-fedsign:any-publisher';

/** The entities of a registry at one time, as an endorser signs them. */
export interface Snapshot {
  readonly heading: SnapshotHeading;
  readonly entities: readonly FeedEntity[];
  /** The SHA-256 of all that follows the heading. Endorsers who agree on the entities agree on this. */
  readonly content: string;
  /** What its endorser signs: the SHA-256 of the file with line feeds for line ends, and a line feed. */
  readonly message: string;
  /** The same for these entities under each of the other headings that were asked for. */
  readonly messages: readonly string[];
}

/** An entity as it stands in a snapshot: in canonical form, inside groups that say what it inherited. */
export function snapshotTextOf({ element, inherited }: FoundEntity): string {
  const group = (validUntil?: string): string =>
    new Canonicaliser(EXCLUSIVE).open(createElement(NS.md, 'EntitiesDescriptor', { validUntil }));
  const extensions = [inherited.registration ?? [], inherited.attributes].flat().join('');
  const groups = [
    ...inherited.validUntil.map(group),
    ...(extensions ? [`${group()}<md:Extensions>${extensions}</md:Extensions>`] : []),
  ];
  return `${groups.join('')}${canonicalForm(element, INCLUSIVE)}${GROUP_END.repeat(groups.length)}\n`;
}

/** All of a snapshot that follows its head. */
export function bodyOf(texts: readonly string[]): string {
  return `${texts.join('')}${GROUP_END}\n`;
}

/** Two lines, whatever the heading holds. */
export function headOf({
  publisher = ANY_PUBLISHER,
  createdAt,
  registry,
  supersedes,
}: SnapshotHeading): string {
  const info = createElement(NS.mdrpi, 'PublicationInfo', {
    publisher,
    creationInstant: createdAt,
    publicationId: registry,
    supersedes: supersedes?.join(' '),
  });
  return `${XML_DECLARATION}<md:EntitiesDescriptor xmlns:md="${NS.md}"><md:Extensions>${canonicalForm(info)}</md:Extensions>\n`;
}

/** Reads a snapshot and works out what its signatures must cover, in one pass. Nothing is verified here. */
export function readSnapshot(
  chunks: Iterable<Buffer>,
  name: string,
  spool: Spool,
  others: readonly SnapshotHeading[] = [],
): Snapshot {
  const reader = new XmlReader({ name, strict: true });
  const finder = new EntityFinder(name);
  const [whole, content] = [createHash('sha256'), createHash('sha256')];
  const underOthers = others.map((other) => createHash('sha256').update(headOf(other)));
  const entities: FeedEntity[] = [];
  const head: Buffer[] = [];
  let headLines = 2;
  let heading: SnapshotHeading | undefined;
  const accept = (event: XmlEvent): void => {
    heading ??= headingIn(event);
    const found = finder.accept(event);
    if (found) entities.push(spooled(found, spool));
  };
  for (const chunk of withLineFeeds(chunks)) {
    let start = 0;
    while (headLines > 0 && start < chunk.length) {
      const end = chunk.indexOf('\n', start);
      start = end < 0 ? chunk.length : end + 1;
      if (end >= 0) headLines--;
    }
    if (start > 0) head.push(Buffer.from(chunk.subarray(0, start)));
    whole.update(chunk);
    for (const hash of [content, ...underOthers]) hash.update(chunk.subarray(start));
    for (const event of reader.write(chunk)) accept(event);
  }
  for (const event of reader.end()) accept(event);
  spool.flush();
  // Other endorsers do not sign this head, so it must hold nothing but a heading.
  if (!heading || !Buffer.concat(head).equals(Buffer.from(headOf(heading))))
    throw new Refusal(
      'bad-endorsement',
      `${name} is not an endorsement. Make one with fedsign endorse.`,
    );
  const [message = '', ...messages] = [whole, ...underOthers].map(
    (hash) => `${hash.digest('hex')}\n`,
  );
  return { heading, entities, content: content.digest('hex'), message, messages };
}

/** A snapshot is written without carriage returns, so any that it has were put there by a checkout. */
function* withLineFeeds(chunks: Iterable<Buffer>): Generator<Buffer> {
  for (const chunk of chunks)
    yield chunk.includes(0x0d)
      ? Buffer.from(chunk.toString('latin1').replaceAll('\r', ''), 'latin1')
      : chunk;
}

function headingIn({ node, depth }: XmlEvent): SnapshotHeading | undefined {
  const info =
    depth === 1 && isElement(node) && isNamed(node, NS.md, 'Extensions')
      ? childNamed(node, NS.mdrpi, 'PublicationInfo')
      : undefined;
  const [publisher, created, registry, supersedes] = [
    'publisher',
    'creationInstant',
    'publicationId',
    'supersedes',
  ].map((name) => attributeOf(info, name));
  const createdAt = parseTime(created ?? '')?.toISOString();
  if (!publisher || !createdAt || !registry) return undefined;
  return {
    publisher: publisher === ANY_PUBLISHER ? undefined : publisher,
    createdAt,
    registry,
    supersedes: supersedes?.split(' ').slice(0, MOST_SUPERSEDED),
  };
}

function spooled({ element, source, inherited }: FoundEntity, spool: Spool): FeedEntity {
  return {
    entityID: detached(entityIdOf(element)),
    // Its text declares every namespace that it uses.
    hash: sha256(JSON.stringify(inherited) + source),
    line: element.line,
    scope: element.scope.parent ?? EMPTY_SCOPE,
    inherited,
    text: spool.addText(Buffer.from(source)),
  };
}
