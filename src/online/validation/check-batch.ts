import type { Inherited } from '../../core/entities/entities.js';
import {
  EntityFinder,
  type FoundEntity,
  NOTHING_INHERITED,
  overLimitIn,
} from '../../core/entities/entities.js';
import type { TimeBounds } from '../../core/rules/clock.js';
import type { SchemaError } from '../../core/rules/view.js';
import type { Scope } from '../../core/xml/namespaces.js';
import { parseElement, type XmlEvent } from '../../core/xml/parser.js';
import { XmlReader } from '../../core/xml/reader.js';
import type { TextInput } from '../sources/inputs.js';
import { loneEntityIn } from '../sources/lone-entity.js';
import { type Unreadable, unreadableEntity, unreadableFile } from '../sources/unreadable.js';
import { Arena } from '../threads/arena.js';
import { batchesOf, type Handler } from '../threads/pool.js';
import type { CheckSetup, SourceSettings } from './check-entity.js';
import { EntityChecker } from './check-entity.js';
import { OperatorModule } from './operator-module.js';
import type { Outcome } from './outcome.js';
import { RuleRunner } from './rule-runner.js';
import { storeEntity } from './stored-entity.js';

/** A small file, or an entity from a larger one. `source` is its source's place in the setup. */
export type UncheckedText = { readonly source: number; readonly file: string } & (
  | { readonly bytes: Uint8Array }
  | { readonly text: string; readonly scope: Scope; readonly inherited: Inherited }
);

export type Batch = readonly UncheckedText[];

export function uncheckedTextOf(source: number, input: TextInput): UncheckedText {
  if (input.kind === 'file')
    return { source, file: input.file, bytes: new Uint8Array(input.bytes) };
  const { scope, inherited } = input.entity;
  return { source, file: input.file, text: input.entity.text(), scope, inherited };
}

export function sizeOfText(text: UncheckedText): number {
  return 'text' in text ? text.text.length : text.bytes.length;
}

/** The record of each text of a batch. They share one buffer, which is cheaper to pass between threads. */
export interface BatchResult {
  readonly bytes: Uint8Array;
  readonly records: readonly { readonly length: number; readonly outcomeAt: number }[];
}

interface ParsedText extends Pick<Outcome, 'unreadable' | 'validUntil'> {
  readonly found: readonly Pick<FoundEntity, 'element' | 'inherited'>[];
}

/** In bytes. The trees of much more would outlive V8's young generation, which costs more than it saves. */
const CHECKED_TOGETHER = 48 * 1024;

/** What each thread of the pool runs. */
export async function createHandler(setup: CheckSetup): Promise<Handler<Batch, BatchResult>> {
  const { moduleUrl, sources, env } = setup;
  const module = moduleUrl === undefined ? undefined : await OperatorModule.at(moduleUrl);
  const runner = await RuleRunner.create(env);
  const checkers = sources.map((source) => new EntityChecker(setup, source, module));
  const [record, result] = [new Arena(), new Arena()];
  const prepare = (text: UncheckedText, { found, unreadable, validUntil }: ParsedText) => {
    const checker = checkers[text.source] as EntityChecker;
    const bounds: TimeBounds = {};
    const entities = found.flatMap(
      ({ element, inherited }) => checker.prepare(element, inherited, bounds) ?? [],
    );
    return { checker, unreadable, validUntil, entities, bounds };
  };
  /** Does each step for all the texts, which keeps its code in the processor's cache. */
  const checkTogether = (texts: Batch): BatchResult['records'] => {
    const prepared = texts
      .map(parse)
      .map((parsed, at) => prepare(texts[at] as UncheckedText, parsed));
    const errors = new Map(
      prepared
        .flatMap(({ entities }) => entities)
        .map((one) => [one, runner.schemaErrorsIn(one.text)]),
    );
    return prepared.map(({ checker, unreadable, validUntil, bounds, ...text }) => {
      const entities = text.entities.map((one) =>
        checker.check(one, runner, errors.get(one) as SchemaError[], record),
      );
      const outcomeAt = record.length;
      record.add(JSON.stringify({ unreadable, validUntil, entities, bounds } satisfies Outcome));
      return { length: record.moveTo(result), outcomeAt };
    });
  };
  return {
    handle(batch) {
      const records = [...batchesOf(batch, CHECKED_TOGETHER, sizeOfText)].flatMap(checkTogether);
      return { bytes: result.take(), records };
    },
    dispose: () => runner.dispose(),
  };
}

/** The parts of a text's record without its outcome. No check has a say in them, so none is run. */
export function partsOf(
  text: UncheckedText,
  setup: CheckSetup,
  module: OperatorModule | undefined,
): Buffer {
  const checker = new EntityChecker(setup, setup.sources[text.source] as SourceSettings, module);
  const options = { discovery: Boolean(setup.configuration?.discovery) };
  const parts = new Arena();
  for (const { element, inherited } of parse(text).found) {
    const prepared = checker.prepare(element, inherited, {});
    if (prepared) storeEntity(prepared.entity, prepared.text, parts, options);
  }
  return parts.take();
}

function parse(input: UncheckedText): ParsedText {
  const { file } = input;
  if ('text' in input) {
    const element = parseElement(input.text, { name: file, scope: input.scope });
    return { found: [{ element, inherited: input.inherited }], unreadable: [] };
  }
  const bytes = Buffer.from(input.bytes.buffer, input.bytes.byteOffset, input.bytes.length);
  const element = loneEntityIn(bytes);
  if (element) return { found: [{ element, inherited: NOTHING_INHERITED }], unreadable: [] };
  const finder = new EntityFinder(file);
  const [found, unreadable]: [FoundEntity[], Unreadable[]] = [[], []];
  try {
    const reader = new XmlReader({ name: file, skipOverLimit: true });
    for (const event of eventsOf(bytes, reader)) {
      const [overLimit, entity] = [overLimitIn(event), finder.accept(event)];
      if (overLimit) unreadable.push(unreadableEntity(overLimit));
      if (entity) found.push(entity);
    }
    return { found, unreadable, validUntil: finder.validUntil };
  } catch (error) {
    return { found: [], unreadable: [unreadableFile(error, file, bytes)] };
  }
}

/** One at a time, so that a document that is no metadata is refused for that, not for a later fault. */
function* eventsOf(bytes: Buffer, reader: XmlReader): Generator<XmlEvent> {
  yield* reader.write(bytes);
  yield* reader.end();
}
