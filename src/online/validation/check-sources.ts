import type { Observer } from '../../core/base/observer.js';
import type { Spool } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import type { SourceInput, SourceSignature, TextInput } from '../sources/inputs.js';
import { withBytes } from '../threads/arena.js';
import { defaultThreads, mapInOrder } from '../threads/pool.js';
import type { BuildCache } from './build-cache.js';
import type { BatchResult } from './check-batch.js';
import { type Batch, sizeOfText, type UncheckedText, uncheckedTextOf } from './check-batch.js';
import type { CheckSetup, SourceSettings } from './check-entity.js';
import type { Outcome, OutcomeRecord } from './outcome.js';
import { type RecordReader, spoolRecord } from './stored-entity.js';

/** A text of a source, and what came of checking it. */
export interface CheckedText {
  readonly file: string;
  /** How many lines of the file come before the text. */
  readonly linesBefore: number;
  outcome: Outcome;
  /** Absent if no records are kept, as in `check`. */
  read?: RecordReader;
}

export interface CheckedSource {
  readonly source: SourceSettings;
  /** In the order in which they were read. */
  readonly texts: CheckedText[];
  readonly signatures: SourceSignature[];
}

export interface CheckSourcesOptions {
  /** Holds what would be published. */
  readonly spool?: Spool;
  readonly cache?: BuildCache;
  readonly threads?: number;
  readonly observer?: Observer;
}

type Receiver = (record: OutcomeRecord) => void;
type Inputs = AsyncIterable<SourceInput> | Iterable<SourceInput>;
export type InputsOf = (index: number) => Inputs | Promise<Inputs>;

const BATCH_BYTES = 256 * 1024;
/** One thread checks this many batches in about the time that another needs to start. */
const BATCHES_WITHOUT_WORKERS = 8;
const NOTHING: Outcome = { entities: [], unreadable: [], bounds: {} };

/** Repairs and checks every entity whose outcome the cache does not have, on several threads. */
export async function checkSources(
  setup: CheckSetup,
  inputsOf: InputsOf,
  options: CheckSourcesOptions,
): Promise<CheckedSource[]> {
  const collector = new Collector(setup, options);
  const batches = collector.uncheckedBatches(inputsOf);
  const first = await take(batches, BATCHES_WITHOUT_WORKERS + 1);
  const threads =
    options.threads ?? (first.length > BATCHES_WITHOUT_WORKERS ? defaultThreads() : 1);
  const job = {
    module: new URL('./check-batch.js', import.meta.url),
    setup: { ...setup, env: { ...setup.env } },
    threads,
  };
  const all = (async function* () {
    yield* first.splice(0);
    yield* batches;
  })();
  try {
    for await (const result of mapInOrder<CheckSetup, Batch, BatchResult>(job, all))
      collector.receive(result);
  } finally {
    await batches.return();
  }
  return collector.sources;
}

async function take<T>(items: AsyncIterator<T>, most: number): Promise<T[]> {
  const taken: T[] = [];
  while (taken.length < most) {
    const next = await items.next();
    if (next.done) break;
    taken.push(next.value);
  }
  return taken;
}

/** Lists every text in its order, and fills in its outcome from the cache or from a thread. */
class Collector {
  readonly sources: CheckedSource[];
  readonly #options: CheckSourcesOptions;
  /** Those of each batch that is being checked, oldest first. */
  readonly #awaited: Receiver[][] = [];
  readonly #messages = new Map<string, string>();
  #checked = 0;

  constructor({ sources }: CheckSetup, options: CheckSourcesOptions) {
    this.sources = sources.map((source) => ({ source, texts: [], signatures: [] }));
    this.#options = options;
  }

  async *uncheckedBatches(inputsOf: InputsOf): AsyncGenerator<Batch, void> {
    let batch: UncheckedText[] = [];
    let size = 0;
    for (const index of this.sources.keys()) {
      for await (const input of await inputsOf(index)) {
        if (input.kind !== 'file' && input.kind !== 'entity') {
          this.#listRemark(index, input);
          continue;
        }
        const receiver = this.#listText(index, input);
        if (!receiver) continue;
        const text = uncheckedTextOf(index, input);
        if (batch.push(text) === 1) this.#awaited.push([]);
        this.#awaited.at(-1)?.push(receiver);
        size += sizeOfText(text);
        if (size < BATCH_BYTES) continue;
        yield batch;
        [batch, size] = [[], 0];
      }
    }
    if (batch.length > 0) yield batch;
  }

  receive({ bytes, records }: BatchResult): void {
    const receivers = this.#awaited.shift() ?? [];
    for (const [index, [{ outcomeAt }, record]] of withBytes(records, bytes).entries())
      receivers[index]?.({
        parts: record.subarray(0, outcomeAt),
        json: record.subarray(outcomeAt),
      });
    this.#options.observer?.progress?.(`Checked ${counted(this.#checked, 'entity')}`);
  }

  #listRemark(index: number, input: Exclude<SourceInput, TextInput>): void {
    const { texts, signatures } = this.sources[index] as CheckedSource;
    const list = (said: Partial<Outcome>) =>
      texts.push({ file: input.file, linesBefore: 0, outcome: { ...NOTHING, ...said } });
    if (input.kind === 'signature') signatures.push(input.signature);
    else if (input.kind === 'expiry') list({ validUntil: input.validUntil });
    else list({ unreadable: [input.problem] });
  }

  /** If the text has yet to be checked, returns what takes its record. */
  #listText(index: number, input: TextInput): Receiver | undefined {
    const { spool, cache } = this.#options;
    const cached = cache?.find(index, input);
    const text: CheckedText = {
      file: input.file,
      linesBefore: input.kind === 'entity' ? input.entity.line - 1 : 0,
      outcome: this.#shared(cached?.found?.outcome ?? NOTHING),
      read: cached?.found?.read,
    };
    this.sources[index]?.texts.push(text);
    if (cached?.found) return undefined;
    return (record) => {
      text.outcome = this.#shared(JSON.parse(record.json.toString()));
      text.read = spool && spoolRecord(spool, record.parts);
      if (cached) cache?.keep(cached.key, text.outcome, record);
      this.#checked += text.outcome.entities.length;
    };
  }

  /** Thousands of entities get the same few messages, and each would be a string of its own. */
  #shared(outcome: Outcome): Outcome {
    for (const { observations } of outcome.entities) {
      for (const observation of observations as readonly { message: string }[]) {
        const known = this.#messages.get(observation.message);
        if (known === undefined) this.#messages.set(observation.message, observation.message);
        else observation.message = known;
      }
    }
    return outcome;
  }
}
