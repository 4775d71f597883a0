import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { WORKER_OPTIONS } from '../threads/pool.js';
import type { EarlyWork } from './early-opinion-worker.js';

/** With fewer changed entities than this, the release needs no second thread. */
const FEWEST_CHANGES = 200;

/**
 * Has another thread put a request's entities to xml-crypto while `sign` runs, and returns what it
 * has confirmed. Left to the release, that work needs two threads at once, which takes a first run
 * past 300 MiB. The release does, and reports on, whatever is not confirmed here.
 */
export async function withEarlyOpinion<T>(
  work: EarlyWork,
  changes: number,
  threads: number,
  sign: () => Promise<T>,
): Promise<[T, readonly string[]]> {
  if (threads < 2 || changes < FEWEST_CHANGES) return [await sign(), []];
  const module = new URL('./early-opinion-worker.js', import.meta.url);
  const worker = new Worker(module, { ...WORKER_OPTIONS, workerData: work });
  const confirmed = once(worker, 'message').then(
    ([ids]) => ids,
    () => [],
  );
  try {
    return [await sign(), await confirmed];
  } finally {
    await worker.terminate();
  }
}
