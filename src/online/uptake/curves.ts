import { SECOND } from '../../core/base/time.js';
import type { UptakeCurve } from './report.js';
import type { KnownRelease, Timeline } from './timeline.js';

const MOST_CURVES = 30;
const MOST_POINTS = 100;

/** Notes when each client first fetched each of the latest releases. */
export class FirstFetches {
  readonly #releases: readonly KnownRelease[];
  readonly #columns: ReadonlyMap<KnownRelease | undefined, number>;
  /** A row to a client and a column to a release, in seconds since 1970. 0 is never. */
  #seconds = new Uint32Array(0);

  constructor(timeline: Timeline) {
    this.#releases = timeline.releases.slice(-MOST_CURVES).reverse();
    this.#columns = new Map(this.#releases.map((release, column) => [release, column]));
  }

  note(client: number, release: KnownRelease | undefined, time: number): void {
    const column = this.#columns.get(release);
    if (column === undefined) return;
    const cell = client * this.#releases.length + column;
    if (cell >= this.#seconds.length) {
      const larger = new Uint32Array(2 * (client + 1) * this.#releases.length);
      larger.set(this.#seconds);
      this.#seconds = larger;
    }
    this.#seconds[cell] = Math.min(this.#seconds[cell] || Number.POSITIVE_INFINITY, time / SECOND);
  }

  /** Newest first, back to the release that was current when the logs begin. */
  curves(logsBegin: number): UptakeCurve[] {
    const width = this.#releases.length;
    const oldest = this.#releases.findIndex(({ time }) => time <= logsBegin);
    // A client that skips a release has its changes with the next one that it fetches.
    const reached = new Map<number, number>();
    return this.#releases.slice(0, oldest < 0 ? width : oldest + 1).map(({ id, time }, column) => {
      for (let row = 0; row < this.#seconds.length; row += width) {
        const at = this.#seconds[row + column];
        if (at) reached.set(row, Math.min(at, reached.get(row) ?? at));
      }
      const start = Math.floor(time / SECOND);
      const delays = Uint32Array.from(reached.values(), (at) => Math.max(0, at - start)).sort();
      return { release: id, releasedAt: new Date(time).toISOString(), points: pointsOf(delays) };
    });
  }
}

function pointsOf(delays: Uint32Array): [number, number][] {
  const count = Math.min(delays.length, MOST_POINTS);
  return Array.from({ length: count }, (_, index) => {
    const clients = Math.ceil(((index + 1) * delays.length) / count);
    return [delays[clients - 1] ?? 0, clients];
  });
}
