import { readFileSync, statSync } from 'node:fs';
import { Refusal } from '../base/errors.js';
import { chunksOf } from '../base/files.js';
import {
  EntityFinder,
  entitiesIn,
  type FoundEntity,
  type Inherited,
} from '../metadata/entities.js';
import { EMPTY_SCOPE, type Scope } from '../xml/namespaces.js';
import { isGzip } from '../xml/reader.js';

/** A file this small is sent to a thread whole. A larger one is cut into entities as it is read. */
const WHOLE_FILE_BYTES = 1024 * 1024;
const BATCH_BYTES = 256 * 1024;

/** Where an entity stood in its document. */
export interface EntityContext {
  readonly line: number;
  readonly scope: Scope;
  readonly inherited: Inherited;
}

/** A file that could not be read. With `oneEntity`, no more than one entity is lost by that. */
export interface Unreadable {
  readonly line: number;
  readonly message: string;
  readonly oneEntity: boolean;
}

/** A piece of work for a thread. `file` is the name that findings use. */
export type SourceInput = { readonly file: string } & (
  | { readonly kind: 'file'; readonly bytes: Uint8Array }
  | { readonly kind: 'entity'; readonly text: string; readonly setting: EntityContext }
  | { readonly kind: 'expiry'; readonly validUntil: string }
  | { readonly kind: 'unreadable'; readonly problem: Unreadable }
);

export interface Batch {
  /** Its place in the list of sources. */
  readonly source: number;
  readonly inputs: readonly SourceInput[];
}

export function contextOf({ element, inherited }: FoundEntity): EntityContext {
  return {
    line: element.line,
    scope: (element.declared ? element.scope.parent : element.scope) ?? EMPTY_SCOPE,
    inherited,
  };
}

/** The work that an unsigned file makes. */
export async function* inputsOfFile(path: string, file: string): AsyncGenerator<SourceInput> {
  const status = statSync(path);
  const bytes = status.isFile() && status.size <= WHOLE_FILE_BYTES ? readFileSync(path) : undefined;
  if (bytes && !isGzip(bytes)) {
    yield { kind: 'file', file, bytes };
    return;
  }
  const finder = new EntityFinder(file);
  let found = false;
  try {
    for await (const entity of entitiesIn(file, finder, chunksOf(path))) {
      found = true;
      yield { kind: 'entity', file, text: entity.source, setting: contextOf(entity) };
    }
    if (finder.validUntil !== undefined)
      yield { kind: 'expiry', file, validUntil: finder.validUntil };
  } catch (error) {
    const [head = Buffer.alloc(0)] = status.isFile() && !found ? chunksOf(path) : [];
    yield { kind: 'unreadable', file, problem: unreadable(error, file, head) };
  }
}

/** Turns the reader's refusal of a file that starts with `head` into a finding. Any other error is thrown on. */
export function unreadable(error: unknown, file: string, head: Buffer): Unreadable {
  if (!(error instanceof Refusal)) throw error;
  const start = head
    .toString('latin1', 0, 16 * 1024)
    .replaceAll('\0', '')
    .replace(/<!--.*?(?:-->|$)|<\?.*?(?:\?>|$)/gs, '');
  const line = error.line ?? 1;
  return {
    line,
    message: `${error.message.replace(`${file}:${line}: `, '').replace(`${file} `, 'The file ')} [${error.code}]`,
    oneEntity: /^[^<]*<(?:[\w.-]+:)?EntityDescriptor[\s>]/.test(start),
  };
}

export async function* inBatches(
  source: number,
  inputs: AsyncIterable<SourceInput>,
): AsyncGenerator<Batch> {
  let batch: SourceInput[] = [];
  let size = 0;
  for await (const input of inputs) {
    batch.push(input);
    size +=
      input.kind === 'file' ? input.bytes.length : input.kind === 'entity' ? input.text.length : 0;
    if (size < BATCH_BYTES) continue;
    yield { source, inputs: batch };
    batch = [];
    size = 0;
  }
  if (batch.length > 0) yield { source, inputs: batch };
}
