import { availableParallelism } from 'node:os';
import { MessageChannel, receiveMessageOnPort, Worker } from 'node:worker_threads';
import { readConfiguration } from '../formats/configuration.js';
import { readRequest } from '../formats/request.js';
import { Confirmations } from './confirmations.js';
import type { EarlyWork } from './early-opinion-worker.js';

/** Fewer entities than this are confirmed sooner than a thread is started. */
const FEWEST_WORTH_A_THREAD = 300;

export interface EarlyOpinionOptions {
  /** The request folder. */
  readonly request: string;
  /** The path of fedsign.yaml. */
  readonly configuration: string;
  readonly cache?: boolean;
  readonly threads?: number;
}

export interface EarlyOpinion {
  /** Ends the work, and returns what has been confirmed since the last call. */
  stop(): Promise<readonly string[]>;
}

/**
 * Has xml-crypto canonicalise a request's entities on another thread, while the signer works. Give the
 * result to `publishRelease` as `earlyOpinion`, or else call `stop`. It only saves time:
 * `publishRelease` does, and reports on, whatever the thread has not confirmed.
 *
 * @throws {Refusal} `bad-request` if request.json is damaged.
 * @throws {UsageError} If the request is missing, or the configuration is wrong.
 * @example
 * const options = { request: 'request', configuration: 'fedsign.yaml' };
 * const earlyOpinion = startSecondOpinion(options);
 * try {
 *   await signRequest({ ...options, signer: 'signer.yaml', out: 'response.json', confirm: true });
 *   await publishRelease({ ...options, response: 'response.json', earlyOpinion });
 * } finally {
 *   await earlyOpinion.stop();
 * }
 */
export function startSecondOpinion(options: EarlyOpinionOptions): EarlyOpinion {
  const { cache = true, threads = availableParallelism() } = options;
  const request = readRequest(options.request);
  const { known } = new Confirmations(cache ? readConfiguration(options.configuration) : undefined);
  const largest = Math.max(...request.manifest.aggregates.map(({ entities }) => entities));
  if (threads < 2 || largest - known.size < FEWEST_WORTH_A_THREAD) return { stop: async () => [] };
  const { port1: inbox, port2: port } = new MessageChannel();
  const worker = new Worker(new URL('./early-opinion-worker.js', import.meta.url), {
    workerData: { request, known, port } satisfies EarlyWork,
    transferList: [port],
    resourceLimits: { maxYoungGenerationSizeMb: 24 },
    execArgv: [],
  });
  // publishRelease meets the same fault again, and reports it.
  worker.on('error', () => undefined);
  return {
    async stop() {
      const confirmed: string[] = [];
      for (let sent = receiveMessageOnPort(inbox); sent; sent = receiveMessageOnPort(inbox))
        confirmed.push(sent.message);
      inbox.close();
      await worker.terminate();
      return confirmed;
    },
  };
}
