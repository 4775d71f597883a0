import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { writePieces } from '../base/file-writer.js';
import type { Cutting, Lent } from '../base/files.js';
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

const ENTITY_START = '<md:EntityDescriptor ';
const ENTITY_ENDING = Buffer.from(`${ENTITY_END}\n`);
export const TAIL = `${GROUP_END}\n`;
/** About two entities. */
const SHORT_READ = 16 * 1024;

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

/** What stands around the entities of a file. */
interface Frame extends Cutting {
  /** Says where the first entity starts, in the file's beginning. */
  readonly head?: (beginning: Lent) => number;
  /** Sees what follows the last entity. */
  readonly tail?: (rest: string) => void;
}

/** Cuts an aggregate that fedsign wrote after each end tag of an entity. Nothing is parsed. */
export function* entitiesInFile(file: string | number, frame: Frame = {}): Generator<Lent> {
  const { head = (beginning) => Math.max(beginning.indexOf(ENTITY_START), 0), tail } = frame;
  let isFirst = true;
  let rest = '';
  for (const piece of piecesOf(file, ENTITY_ENDING, frame)) {
    const content = isFirst ? piece.subarray(head(piece)) : piece;
    isFirst = false;
    if (content.subarray(-ENTITY_ENDING.length).equals(ENTITY_ENDING))
      yield content.subarray(0, -1);
    else rest = content.toString();
  }
  tail?.(rest);
}

/**
 * Cuts NAME.xml of a request into the pieces that stand where entities should, and checks every other byte of it.
 * Whether a piece is one entity is for the caller to find out. The file's hash is checked after the last piece.
 */
export function* piecesOfAggregate(
  request: Request,
  aggregate: RequestedAggregate,
): Generator<Lent> {
  const name = `${aggregate.name}.xml`;
  const where = join(request.folder, name);
  const head = Buffer.from(headOf(request.manifest, aggregate));
  const hash = createHash('sha256');
  const frame: Frame = {
    onRead(bytes, unfinished) {
      hash.update(bytes);
      if (unfinished <= LIMITS.entityBytes + head.length) return;
      const message = `${where} holds an entity that is larger than the limit of 10 MiB.`;
      throw new Refusal('entity-too-large', message);
    },
    head(beginning) {
      if (beginning.subarray(0, head.length).equals(head)) return head.length;
      throw unaccounted(where, 'does not start with the root element that request.json describes');
    },
    tail(rest) {
      if (hash.digest('hex') !== aggregate.sha256) throw requestChanged(request, name);
      if (rest === TAIL) return;
      throw unaccounted(
        where,
        'has something other than the end of the root after its last entity',
      );
    },
  };
  let count = 0;
  for (const piece of entitiesInFile(openRequestFile(request, name), frame)) {
    if (++count > LIMITS.entities)
      throw new Refusal(
        'too-many-entities',
        `${where} has more than the limit of 500,000 entities.`,
      );
    yield piece;
  }
  if (count === 0)
    throw new Refusal('empty-aggregate', `${where} has no entities. Build the request again.`);
  if (count !== aggregate.entities)
    throw unaccounted(
      where,
      `has ${count} entities, where request.json says ${aggregate.entities}`,
    );
}

/**
 * Where each entity of a file starts. `lengths` has one item for each, and only those whose length
 * is not known are read.
 */
export function offsetsIn(file: string, lengths: readonly (number | undefined)[]): number[] {
  let offset = 0;
  return lengths.map((length, position) => {
    const start = offset;
    offset += position > 0 && length ? length + 1 : (pieceAt(file, start)?.length ?? 0);
    return start;
  });
}

/** The entity at one of `offsetsIn`. */
export function entityAt(file: string, firstByte: number): Buffer | undefined {
  const [entity] = entitiesInFile(file, { firstByte, readBytes: SHORT_READ });
  return entity;
}

function pieceAt(file: string, firstByte: number): Buffer | undefined {
  const [piece] = piecesOf(file, ENTITY_ENDING, { firstByte, readBytes: SHORT_READ });
  return piece;
}
