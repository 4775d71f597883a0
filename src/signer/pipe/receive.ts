import { readFileSync, statfsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Readable } from 'node:stream';
import { EnvironmentError, Refusal } from '../../core/base/errors.js';
import {
  remove,
  removeTemporaries,
  unlessMissing,
  writeAtomically,
} from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import { makeFolder } from '../../core/base/modes.js';
import { counted } from '../../core/base/text.js';
import {
  type Clock,
  describeDuration,
  formatTime,
  HOUR,
  lengthOf,
  SECOND,
} from '../../core/base/time.js';
import { filesToSend, PipeReader, REQUEST_OPENING } from '../../core/formats/pipe.js';
import type { PipeLimits, SignerConfiguration } from '../configuration.js';

const MIB = 1024 * 1024;
const LONGEST_SILENCE = 30 * SECOND;
/** A request must leave room for the journal, and for the working copies of its evidence. */
const SPARE_BYTES = 64 * MIB;

/**
 * Receives one request into a folder, which lasts until `work` ends. One sender is served at a time,
 * under a lock of its own, so that a slow one does not keep the custodian from the state.
 */
export async function withReceived<T>(
  input: Readable,
  { state, limits }: SignerConfiguration,
  clock: Clock,
  work: (folder: string) => Promise<T>,
): Promise<T> {
  const pipe = join(state, 'pipe');
  const [folder, log] = [join(pipe, 'request'), join(pipe, 'arrivals')];
  const reader = new PipeReader(inTime(input, limits), badStream);
  await reader.opening(REQUEST_OPENING);
  makeFolder(pipe, 'private');
  return withLock(pipe, async () => {
    const arrivals = withArrival(log, clock(), limits);
    removeTemporaries(pipe);
    remove(folder);
    try {
      await receive(reader, folder, limits);
      writeAtomically(log, arrivals.join('\n'), 'private');
      return await work(folder);
    } finally {
      remove(folder);
    }
  });
}

/** The times of the last hour's requests, and this one's. What a wrong clock has put in the future is dropped. */
function withArrival(log: string, now: Date, { requestsPerHour }: PipeLimits): string[] {
  const recent = (unlessMissing(() => readFileSync(log, 'utf8')) ?? '')
    .split('\n')
    .filter((time) => Date.parse(time) > now.getTime() - HOUR && new Date(time) <= now);
  const oldest = recent.at(-requestsPerHour);
  if (oldest === undefined) return [...recent, now.toISOString()];
  throw new Refusal(
    'over-limit',
    `Requests are too frequent: the limit is ${counted(requestsPerHour, 'request')} in an hour (limits.requestsPerHour). Try again after ${formatTime(Date.parse(oldest) + HOUR)}.`,
  );
}

async function receive(reader: PipeReader, folder: string, limits: PipeLimits): Promise<void> {
  let total = 0;
  for (const name of filesToSend(folder)) {
    const length = await reader.length();
    total += length;
    if (total > limits.requestMiB * MIB)
      throw new Refusal(
        'over-limit',
        `The request is too large: the limit is ${limits.requestMiB} MiB (limits.requestMiB).`,
      );
    const path = join(folder, name);
    makeFolder(dirname(path), 'private');
    const { bavail, bsize } = statfsSync(folder);
    if (bavail * bsize < 2 * length + SPARE_BYTES)
      throw new EnvironmentError('disk-full', `There is no room for the request in ${folder}.`);
    await reader.save(length, path, 'private');
  }
  if (await reader.hasMore()) throw badStream('goes on after the last file of the request');
}

function badStream(problem: string): Refusal {
  return new Refusal(
    'bad-stream',
    `The stream ${problem}, so it is not a whole request. Send one with fedsign run.`,
  );
}

/** The input's chunks, until it has been silent for too long or has taken too long in all. */
async function* inTime(input: Readable, { receiveTime }: PipeLimits): AsyncGenerator<Buffer> {
  const after = (time: number, problem: string): NodeJS.Timeout => {
    const message = `The stream is too slow: ${problem}.`;
    return setTimeout(() => input.destroy(new Refusal('over-limit', message)), time);
  };
  const whole = after(
    lengthOf(receiveTime),
    `it did not end within ${receiveTime} (limits.receiveTime)`,
  );
  const silence = after(LONGEST_SILENCE, `nothing came for ${describeDuration(LONGEST_SILENCE)}`);
  const stop = (): void => [whole, silence].forEach(clearTimeout);
  input.once('close', stop);
  for await (const chunk of input) {
    yield chunk;
    silence.refresh();
  }
  stop();
}
