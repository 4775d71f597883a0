import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { writePieces } from '../base/file-writer.js';
import { piecesOf } from '../base/files.js';
import {
  aggregateRoot,
  type Edition,
  ENTITY_END,
  GROUP_END,
  XML_DECLARATION,
} from '../entities/documents.js';
import { LIMITS } from '../xml/limits.js';
import {
  openRequestFile,
  type Request,
  type RequestedAggregate,
  requestChanged,
} from './request.js';

export const ENTITY_ENDING = Buffer.from(`${ENTITY_END}\n`);
export const TAIL = `${GROUP_END}\n`;

function headOf(...described: Parameters<typeof aggregateRoot>): string {
  const { start, extensions } = aggregateRoot(...described);
  return `${XML_DECLARATION}${start}${extensions}`;
}

/** Writes NAME.xml of a request, and returns its SHA-256. */
export function writeUnsignedAggregate(
  folder: string,
  edition: Edition,
  aggregate: Pick<RequestedAggregate, 'name' | 'groupName' | 'profile' | 'validUntil'>,
  entities: Iterable<Uint8Array>,
): string {
  return writePieces(
    join(folder, `${aggregate.name}.xml`),
    framed(headOf(edition, aggregate), entities),
  );
}

/** The pieces of an aggregate's file. */
export function* framed(
  head: string,
  entities: Iterable<Uint8Array>,
): Generator<string | Uint8Array> {
  yield head;
  for (const entity of entities) yield* [entity, '\n'];
  yield TAIL;
}

export function unaccounted(where: string, problem: string): Refusal {
  const advice =
    'fedsign build does not write that: do not sign, and find out what has touched the request';
  return new Refusal('unaccounted-content', `${where} ${problem}. ${advice}.`);
}

/**
 * Cuts NAME.xml of a request into the pieces that stand where entities should, and checks every other byte of it.
 * Whether a piece is one entity is for the caller to find out. The file's hash is checked after the last piece.
 * A piece lasts only until the next is asked for.
 */
export function* piecesOfAggregate(
  request: Request,
  aggregate: RequestedAggregate,
): Generator<Buffer> {
  const name = `${aggregate.name}.xml`;
  const where = join(request.folder, name);
  const head = Buffer.from(headOf(request.manifest, aggregate));
  const hash = createHash('sha256');
  const limit = (length: number): void => {
    if (length <= LIMITS.entityBytes + head.length) return;
    throw new Refusal(
      'entity-too-large',
      `${where} holds an entity that is larger than the limit of 10 MiB.`,
    );
  };
  let count = 0;
  let rest: string | undefined;
  for (const piece of piecesOf(openRequestFile(request, name), ENTITY_ENDING, limit)) {
    hash.update(piece);
    if (count === 0 && !piece.subarray(0, head.length).equals(head)) {
      throw unaccounted(where, 'does not start with the root element that request.json describes');
    }
    const content = count === 0 ? piece.subarray(head.length) : piece;
    if (!content.subarray(-ENTITY_ENDING.length).equals(ENTITY_ENDING)) rest = content.toString();
    else if (++count > LIMITS.entities)
      throw new Refusal(
        'too-many-entities',
        `${where} has more than the limit of 500,000 entities.`,
      );
    else yield content.subarray(0, -1);
  }
  if (hash.digest('hex') !== aggregate.sha256) throw requestChanged(request, name);
  if (rest !== TAIL)
    throw unaccounted(where, 'has something other than the end of the root after its last entity');
  if (count === 0)
    throw new Refusal('empty-aggregate', `${where} has no entities. Build the request again.`);
  if (count !== aggregate.entities)
    throw unaccounted(
      where,
      `has ${count} entities, where request.json says ${aggregate.entities}`,
    );
}
