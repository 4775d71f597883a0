import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import {
  EnvironmentError,
  type FedsignError,
  messageOf,
  Refusal,
  UsageError,
} from '../../core/base/errors.js';

export interface Handler<Input, Output> {
  handle(input: Input): Output | Promise<Output>;
  dispose?(): void;
}

/** The module at `module` exports `createHandler(setup)`. Each thread calls that once. */
export interface Job<Setup> {
  readonly module: URL;
  readonly setup: Setup;
  /** Counting this one. By default, one for each core, up to four. */
  readonly threads?: number;
}

export type Reply<Output> =
  | { readonly output: Output }
  | { readonly error: Pick<FedsignError, 'exitCode' | 'code' | 'message' | 'details'> };

const DEFAULT_MOST_THREADS = 4;
/** While this thread handles an input it hands out none, so each worker keeps some in reserve. */
const QUEUED_PER_WORKER = 3;
const MOST_WAITING = 32;
/** V8's defaults let every thread keep much garbage: a heap that may reach 2 GiB grows fourfold between collections. */
export const WORKER_OPTIONS = {
  resourceLimits: { maxYoungGenerationSizeMb: 24, maxOldGenerationSizeMb: 1536 },
  execArgv: [],
};

export function defaultThreads(): number {
  return Math.min(availableParallelism(), DEFAULT_MOST_THREADS);
}

/**
 * Handles inputs on this thread and on workers, and yields the outputs in the order of the inputs,
 * so that the result does not depend on the number of threads. A job of one input starts no worker.
 */
export async function* mapInOrder<Setup, Input, Output>(
  job: Job<Setup>,
  inputs: AsyncIterable<Input> | Iterable<Input>,
): AsyncGenerator<Output> {
  const threads = job.threads ?? defaultThreads();
  const lanes: Lane<Input, Output>[] = [];
  const waiting: Pending<Output>[] = [];
  let local: Handler<Input, Output> | undefined;
  let held: { input: Input } | undefined;
  const place = async (input: Input): Promise<void> => {
    const lane = lanes.find(({ load }) => load < QUEUED_PER_WORKER);
    if (lane) waiting.push(lane.send(input));
    else {
      local ??= await createHandler<Input, Output>(job.module.href, job.setup);
      waiting.push({ settled: true, output: Promise.resolve(await local.handle(input)) });
      await nextTurn();
    }
  };
  try {
    for await (const input of inputs) {
      if (held) {
        while (lanes.length < threads - 1) lanes.push(new Lane(job));
        await place(held.input);
      }
      held = { input };
      while (waiting[0] && (waiting[0].settled || waiting.length > MOST_WAITING))
        yield await (waiting.shift() as Pending<Output>).output;
    }
    if (held) await place(held.input);
    for (const { output } of waiting) yield await output;
  } finally {
    local?.dispose?.();
    await Promise.all(lanes.map((lane) => lane.stop()));
  }
}

export async function createHandler<Input, Output>(
  module: string,
  setup: unknown,
): Promise<Handler<Input, Output>> {
  return (await import(module)).createHandler(setup);
}

interface Pending<Output> {
  settled: boolean;
  readonly output: Promise<Output>;
}

class Lane<Input, Output> {
  readonly #worker: Worker;
  readonly #receivers: ((reply: Reply<Output>) => void)[] = [];
  #failure: Reply<Output> | undefined;

  constructor({ module, setup }: Job<unknown>) {
    const options = { ...WORKER_OPTIONS, workerData: { module: module.href, setup } };
    this.#worker = new Worker(new URL('./pool-worker.js', import.meta.url), options);
    this.#worker.on('message', (reply: Reply<Output>) => this.#receivers.shift()?.(reply));
    this.#worker.on('error', (error) => this.#fail(messageOf(error)));
    this.#worker.on('exit', (code) => this.#fail(`it ended with code ${code}`));
  }

  get load(): number {
    return this.#receivers.length;
  }

  send(input: Input): Pending<Output> {
    const reply = new Promise<Reply<Output>>((resolve) =>
      this.#failure ? resolve(this.#failure) : this.#receivers.push(resolve),
    );
    const pending = { settled: false, output: reply.then(outputOf) };
    // Also marks a failure as handled until its turn comes.
    const settle = (): void => {
      pending.settled = true;
    };
    pending.output.then(settle, settle);
    this.#worker.postMessage(input);
    return pending;
  }

  async stop(): Promise<void> {
    await this.#worker.terminate();
  }

  #fail(reason: string): void {
    const message = `A worker thread failed: ${reason}. Run again with --threads 1 and --debug.`;
    this.#failure ??= { error: { exitCode: 3, code: 'internal', message, details: [] } };
    for (const receive of this.#receivers.splice(0)) receive(this.#failure);
  }
}

function outputOf<Output>(reply: Reply<Output>): Output {
  if ('output' in reply) return reply.output;
  const { exitCode, code, message, details } = reply.error;
  const Kind = { 1: Refusal, 2: UsageError, 3: EnvironmentError }[exitCode];
  throw new Kind(code as never, message, { details });
}

/** Gathers items into batches of about `size`, by the measure `sizeOf`. */
export function* batchesOf<T>(
  items: Iterable<T>,
  size: number,
  sizeOf: (item: T) => number,
): Generator<T[]> {
  let batch: T[] = [];
  let total = 0;
  for (const item of items) {
    batch.push(item);
    total += sizeOf(item);
    if (total < size) continue;
    yield batch;
    batch = [];
    total = 0;
  }
  if (batch.length > 0) yield batch;
}
