// How a registry with `onError: hold` is read.

import { classify, UsageError } from '../../core/base/errors.js';
import type { Spool } from '../../core/base/spool.js';
import { lengthOf, parseTime } from '../../core/base/time.js';
import type { FoundEntity } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { parseFeedEntity } from '../../core/entities/signed-feed.js';
import type { Source } from '../../core/formats/configuration-types.js';
import { attributeOf, childElements } from '../../core/xml/tree.js';
import { inputsOfDocument, type SourceInput } from './inputs.js';
import type { SourceLog } from './source-log.js';
import { unreadableFile } from './unreadable.js';

/** Failures that are this machine's, and no source's. */
const NOT_OF_A_SOURCE = ['internal', 'disk-full', 'locked'];

export function unreadableInput(file: string, message: string): SourceInput {
  return { kind: 'unreadable', file, problem: { line: 1, message, oneEntity: false } };
}

/** A source that is missing or empty, or cannot be downloaded or verified, counts as one file that cannot be read. */
export async function* tolerantly(
  source: Source,
  open: () => Promise<AsyncIterable<SourceInput>>,
  log: SourceLog,
): AsyncGenerator<SourceInput> {
  let problem: string | undefined = 'It has no entities.';
  try {
    for await (const input of await open()) {
      if (input.kind !== 'signature' && input.kind !== 'expiry') problem = undefined;
      yield input;
    }
  } catch (error) {
    const failure = classify(error);
    if (failure instanceof UsageError || NOT_OF_A_SOURCE.includes(failure.code)) throw error;
    problem = failure.message;
  }
  if (problem === undefined) return;
  log.notFresh(source, `its entities stay as they were. ${problem}`);
  yield unreadableInput(source.name, problem);
}

/** A small file as the entities and remarks in it. Any other input stays as it is. */
export async function* cut(input: SourceInput, spool: Spool): AsyncGenerator<SourceInput> {
  if (input.kind !== 'file') return yield input;
  const { file, bytes } = input;
  try {
    yield* inputsOfDocument([bytes], file, spool);
  } catch (error) {
    yield { kind: 'unreadable', file, problem: unreadableFile(error, file, bytes) };
  }
}

export function foundIn({ file, entity }: Extract<SourceInput, { kind: 'entity' }>): FoundEntity {
  const element = parseFeedEntity({ ...entity, entityID: '' }, file);
  return { element, source: entity.text(), inherited: entity.inherited };
}

/** When each entity of a source expires by what is written, which the repairs take out of it. */
export class Expiries {
  readonly #spool: Spool;
  readonly #grace: number;
  readonly #times = new Map<string, number>();

  constructor({ grace }: Source, spool: Spool) {
    this.#spool = spool;
    this.#grace = grace ? lengthOf(grace) : 0;
  }

  of(file: string, entityID: string): number | undefined {
    const own = this.#times.get(`${file}\n${entityID}`) ?? Infinity;
    const first = Math.min(own, (this.#times.get(file) ?? Infinity) + this.#grace);
    return first === Infinity ? undefined : first;
  }

  /** Passes the inputs on. */
  async *noting(inputs: AsyncIterable<SourceInput> | Iterable<SourceInput>) {
    for await (const input of inputs) {
      if (mayExpire(input)) for await (const part of cut(input, this.#spool)) this.#note(part);
      yield input;
    }
  }

  #note(input: SourceInput): void {
    if (input.kind === 'expiry') this.#lower(input.file, [input.validUntil]);
    if (input.kind !== 'entity') return;
    const { element, inherited } = foundIn(input);
    const own = [element, ...childElements(element)].map((one) => attributeOf(one, 'validUntil'));
    this.#lower(`${input.file}\n${entityIdOf(element)}`, [...inherited.validUntil, ...own]);
  }

  #lower(key: string, written: readonly (string | undefined)[]): void {
    const times = written.map((text) => parseTime(text ?? '')?.getTime() ?? Infinity);
    this.#times.set(key, Math.min(this.#times.get(key) ?? Infinity, ...times));
  }
}

function mayExpire(input: SourceInput): boolean {
  // A zero byte is the sign of UTF-16, in which the word would not be found.
  if (input.kind === 'file') return input.bytes.includes('validUntil') || input.bytes.includes(0);
  if (input.kind !== 'entity') return true;
  return input.entity.inherited.validUntil.length > 0 || input.entity.text().includes('validUntil');
}
