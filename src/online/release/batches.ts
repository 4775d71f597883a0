import { type Job, mapInOrder } from '../threads/pool.js';

export const BATCH_BYTES = 256 * 1024;

/** A thread needs about as long to start and load xml-crypto as this many batches take. */
export const MOST_WITHOUT_THREADS = 6;

/** Like `mapInOrder`, but a few batches start no thread, and none load no code. */
export async function* mapBatches<Setup, Batch, Output>(
  job: Job<Setup>,
  batches: Generator<Batch, void>,
): AsyncGenerator<Output> {
  try {
    const first: Batch[] = [];
    for (let next = batches.next(); !next.done; next = batches.next())
      if (first.push(next.value) > MOST_WITHOUT_THREADS) break;
    const threads = first.length > MOST_WITHOUT_THREADS ? job.threads : 1;
    const all = function* (): Generator<Batch> {
      yield* first.splice(0);
      yield* batches;
    };
    yield* mapInOrder<Setup, Batch, Output>({ ...job, threads }, all());
  } finally {
    batches.return();
  }
}
