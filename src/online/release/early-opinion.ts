import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  Worker,
} from 'node:worker_threads';
import { bareAggregateRoot } from '../../core/entities/documents.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { Arena } from '../threads/arena.js';
import { WORKER_OPTIONS } from '../threads/pool.js';
import type { CheckedEntity } from '../validation/outcome.js';
import { BATCH_BYTES, MOST_WITHOUT_THREADS } from './batches.js';
import type { EarlyBatch, EarlyWork } from './early-opinion-worker.js';

/** If the thread is this many batches behind, it is given no more until it has caught up. */
const MOST_WAITING = 100;

/**
 * Has xml-crypto canonicalise the entities that a build checks, on another thread, while the build
 * and the signer work. It only saves time: `release` does, and reports on, whatever this has not
 * confirmed.
 */
export class EarlyOpinion {
  /** The start tag of each aggregate that publishes its entities as they are. */
  readonly #roots: ReadonlyMap<string, string>;
  readonly #arena = new Arena();
  readonly #entities: EarlyBatch['entities'][number][] = [];
  readonly #port: MessagePort;
  readonly #work: EarlyWork;
  readonly #confirmed: string[] = [];
  #waiting = 0;
  #worker: Worker | undefined;

  /** With `cache`, what the last release confirmed is not confirmed again. */
  constructor(configuration: Configuration, cache: boolean) {
    const { port1, port2 } = new MessageChannel();
    const unstripped = configuration.aggregates.filter(({ strip }) => !strip);
    this.#roots = new Map(
      unstripped.map(({ name, profile = configuration.profile }) => [
        name,
        bareAggregateRoot(profile),
      ]),
    );
    this.#port = port1;
    this.#work = { port: port2, cache: cache ? configuration.cache : undefined };
  }

  /** `text` is the entity's published text. */
  offer({ selectedBy }: CheckedEntity, text: Buffer): void {
    const roots = [...new Set(selectedBy.flatMap((name) => this.#roots.get(name) ?? []))];
    if (roots.length === 0) return;
    this.#entities.push({ roots, length: this.#arena.add(text).length });
    if (this.#arena.length >= BATCH_BYTES) this.#send();
  }

  /** Ends the work, and returns what has been confirmed. */
  async stop(): Promise<readonly string[]> {
    this.#receive();
    this.#port.close();
    await this.#worker?.terminate();
    return this.#confirmed;
  }

  #send(): void {
    const batch: EarlyBatch = { entities: this.#entities.splice(0), bytes: this.#arena.take() };
    this.#receive();
    if (this.#waiting >= MOST_WAITING) return;
    this.#port.postMessage(batch, [batch.bytes.buffer]);
    if (++this.#waiting > MOST_WITHOUT_THREADS) this.#worker ??= this.#start();
  }

  #receive(): void {
    for (
      let sent = receiveMessageOnPort(this.#port);
      sent;
      sent = receiveMessageOnPort(this.#port)
    ) {
      this.#confirmed.push(...sent.message);
      this.#waiting--;
    }
  }

  #start(): Worker {
    const worker = new Worker(new URL('./early-opinion-worker.js', import.meta.url), {
      ...WORKER_OPTIONS,
      workerData: this.#work,
      transferList: [this.#work.port],
    });
    // The release meets the same fault again, and reports it.
    return worker.on('error', () => undefined);
  }
}
