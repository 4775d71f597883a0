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
import { Canonicaliser, canonicalForm, EXCLUSIVE, INCLUSIVE } from '../xml/canonical.js';
import { EMPTY_SCOPE, NS } from '../xml/namespaces.js';
import type { XmlEvent } from '../xml/parser.js';
import { XmlReader } from '../xml/reader.js';
import { attributeOf, childNamed, createElement, isElement, isNamed } from '../xml/tree.js';

/** Not that of an officer's approval, so neither can pass for the other. */
export const ENDORSEMENT_NAMESPACE = 'fedsign-endorsement';
/** What stands for the publisher when an endorser names none. */
const ANY_PUBLISHER = 'urn:x-fedsign:any-publisher';

export interface SnapshotHeading {
  readonly publisher?: string;
  readonly createdAt: string;
  /** Random, and kept from one endorsement of a registry to the next. */
  readonly registry: string;
}

/** The entities of a registry at one time, as an endorser signs them. */
export interface Snapshot extends SnapshotHeading {
  readonly entities: readonly FeedEntity[];
  /** What the endorsers sign: the SHA-256 of the file with line feeds for line ends, and a line feed. */
  readonly message: string;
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

export function snapshotFile(
  { publisher = ANY_PUBLISHER, createdAt, registry }: SnapshotHeading,
  texts: readonly string[],
): string {
  const info = createElement(NS.mdrpi, 'PublicationInfo', {
    publisher,
    creationInstant: createdAt,
    publicationId: registry,
  });
  const head = `<md:EntitiesDescriptor xmlns:md="${NS.md}"><md:Extensions>${canonicalForm(info)}</md:Extensions>\n`;
  return `${XML_DECLARATION}${head}${texts.join('')}${GROUP_END}\n`;
}

/** Reads a snapshot and works out what its signatures must cover, in one pass. Nothing is verified here. */
export function readSnapshot(chunks: Iterable<Buffer>, name: string, spool: Spool): Snapshot {
  const reader = new XmlReader({ name, strict: true });
  const finder = new EntityFinder(name);
  const hash = createHash('sha256');
  const entities: FeedEntity[] = [];
  let heading: SnapshotHeading | undefined;
  const accept = (event: XmlEvent): void => {
    heading ??= headingIn(event);
    const found = finder.accept(event);
    if (found) entities.push(spooled(found, spool));
  };
  for (const chunk of withLineFeeds(chunks)) {
    hash.update(chunk);
    for (const event of reader.write(chunk)) accept(event);
  }
  for (const event of reader.end()) accept(event);
  spool.flush();
  if (!heading)
    throw new Refusal(
      'bad-endorsement',
      `${name} is not an endorsement. Make one with fedsign endorse.`,
    );
  return { ...heading, entities, message: `${hash.digest('hex')}\n` };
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
  const [publisher, created, registry] = ['publisher', 'creationInstant', 'publicationId'].map(
    (name) => attributeOf(info, name),
  );
  const createdAt = parseTime(created ?? '')?.toISOString();
  return publisher && createdAt && registry
    ? { publisher: publisher === ANY_PUBLISHER ? undefined : publisher, createdAt, registry }
    : undefined;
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
