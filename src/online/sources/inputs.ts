import { closeSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { Refusal } from '../../core/base/errors.js';
import type { Lent } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import type { Clock } from '../../core/base/time.js';
import {
  EntityFinder,
  entitiesIn,
  type Inherited,
  type OverLimit,
} from '../../core/entities/entities.js';
import type { FeedEntity } from '../../core/entities/signed-feed.js';
import type { Source } from '../../core/formats/configuration-types.js';
import { EMPTY_SCOPE, inScope, type Scope } from '../../core/xml/namespaces.js';
import { type Chunks, isGzip } from '../../core/xml/reader.js';
import { type Unreadable, unreadableEntity, unreadableFile } from './unreadable.js';

export interface ReadOptions {
  /** Holds a feed's entities until the whole feed has passed. */
  readonly spool: Spool;
  /** The folder in which a signed feed's parse is remembered. Absent if the cache is off. */
  readonly feedMemoryOf?: (source: Source) => string;
  readonly clock: Clock;
  readonly env: NodeJS.ProcessEnv;
  readonly observer: Observer;
}

/** A file this small is checked whole. A larger one is cut into entities as it is read. */
const WHOLE_FILE_BYTES = 1024 * 1024;
const CHUNK_BYTES = 32 * 1024;

/** An entity as it stood in a larger document. */
type CutEntity = Omit<FeedEntity, 'entityID'>;

/** Who signed a source, and the dates that they gave it. */
export interface SourceSignature {
  readonly keyFingerprint: string;
  readonly createdAt?: string;
  readonly validUntil?: string;
}

/** What reading a source yields. `file` is the name that findings use. */
export type SourceInput = { readonly file: string } & (
  | { readonly kind: 'file'; readonly path: string; readonly bytes: Lent }
  | { readonly kind: 'entity'; readonly entity: CutEntity }
  | { readonly kind: 'expiry'; readonly validUntil: string }
  | { readonly kind: 'unreadable'; readonly problem: Unreadable }
  | { readonly kind: 'signature'; readonly signature: SourceSignature }
);

export type TextInput = Extract<SourceInput, { readonly kind: 'file' | 'entity' }>;

/** The same input with bytes that last. A file is read anew, so it may have changed. */
export function readAgain(input: TextInput): TextInput {
  if (input.kind === 'entity') return input;
  // To open a pipe again could block for ever.
  return {
    ...input,
    bytes: statSync(input.path).isFile() ? readFileSync(input.path) : Buffer.of(),
  };
}

/**
 * Reads files that nobody has signed. `nameOf` gives the name that findings use. Without
 * `spool`, an entity's text lasts only until the next input is asked for.
 */
export async function* inputsOfFiles(
  paths: readonly string[],
  nameOf: (path: string) => string = (path) => path,
  spool?: Spool,
): AsyncGenerator<SourceInput> {
  const buffer = Buffer.allocUnsafe(WHOLE_FILE_BYTES);
  for (const path of paths) {
    const file = nameOf(path);
    const descriptor = openSync(path, 'r');
    try {
      const head = fill(buffer, descriptor);
      if (head.length < buffer.length && !isGzip(head))
        yield { kind: 'file', file, path, bytes: head };
      else yield* inputsOfLargeFile(head, descriptor, file, spool);
    } finally {
      closeSync(descriptor);
    }
  }
}

async function* inputsOfLargeFile(
  head: Buffer,
  descriptor: number,
  file: string,
  spool: Spool | undefined,
): AsyncGenerator<SourceInput> {
  const chunks = (function* () {
    for (
      let chunk = head;
      chunk.length > 0;
      chunk = fill(Buffer.allocUnsafe(CHUNK_BYTES), descriptor)
    )
      yield chunk;
  })();
  const texts = spool ?? new Spool(tmpdir());
  try {
    yield* inputsOfDocument(chunks, file, texts);
  } catch (error) {
    yield { kind: 'unreadable', file, problem: unreadableFile(error, file, head) };
  } finally {
    if (!spool) texts.close();
  }
}

/** Reads until the buffer is full or the file ends. The file may be a pipe, which has no size. */
function fill(buffer: Buffer, descriptor: number): Buffer {
  let length = 0;
  for (let read = 1; read > 0 && length < buffer.length; length += read)
    read = readSync(descriptor, buffer, length, buffer.length - length, null);
  return buffer.subarray(0, length);
}

/**
 * Cuts an unsigned document into entities, whose texts wait in `spool`. If it cannot be read to its
 * end, a Refusal follows the entities before the fault.
 */
export async function* inputsOfDocument(
  chunks: Chunks,
  file: string,
  spool: Spool,
): AsyncGenerator<SourceInput> {
  const finder = new EntityFinder(file);
  const overLimit: OverLimit[] = [];
  const found = entitiesIn(file, finder, chunks, (entity) => overLimit.push(entity));
  // None is given out before all are counted, since checking too many would take minutes.
  const inputs: SourceInput[] = [];
  let around: { scope: Scope; inherited: Inherited; hash: string } | undefined;
  try {
    for await (const { element, source, inherited } of found) {
      const scope = (element.declared ? element.scope.parent : element.scope) ?? EMPTY_SCOPE;
      if (around?.scope !== scope || around.inherited !== inherited) {
        const hash = sha256(JSON.stringify([[...inScope(scope)], inherited]));
        around = { scope, inherited, hash };
      }
      const [hash, text] = [sha256(around.hash + source), spool.addText(Buffer.from(source))];
      const entity = { hash, line: element.line, scope, inherited, text };
      inputs.push({ kind: 'entity', file, entity });
    }
  } catch (error) {
    if (error instanceof Refusal && error.code !== 'too-many-entities') yield* inputs;
    throw error;
  }
  yield* inputs;
  yield* remarksOn(file, overLimit, finder.validUntil);
}

/** What is known of a document once all its entities have been read. */
export function* remarksOn(
  file: string,
  overLimit: readonly OverLimit[],
  validUntil: string | undefined,
): Generator<SourceInput> {
  for (const entity of overLimit)
    yield { kind: 'unreadable', file, problem: unreadableEntity(entity) };
  if (validUntil !== undefined) yield { kind: 'expiry', file, validUntil };
}
