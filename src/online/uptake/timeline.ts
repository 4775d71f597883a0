import { detached } from '../../core/base/text.js';
import { SECOND } from '../../core/base/time.js';
import type { PastRelease, ReleaseManifest } from '../../core/formats/release.js';

/** A release that a client may have fetched. */
export interface KnownRelease {
  readonly id: string;
  /** When it went out. */
  readonly time: number;
  /** Absent if the history has dropped it, which happens only after it has expired. */
  readonly past?: PastRelease;
}

const MOST_BEHIND = 30;
const SHA256 = /\b[0-9a-f]{64}\b/;
const RELEASE_ID = /(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d\.\d{3})Z-[0-9a-f]{8}/;

/** The releases so far. It reads the current one's history, so it knows those that were pruned. */
export class Timeline {
  /** Oldest first. */
  readonly releases: readonly KnownRelease[];
  /** By its ID, and by the SHA-256 of each of its aggregates. */
  readonly #byTag: ReadonlyMap<string, KnownRelease>;
  /** For each position in `releases`, the two before it, the later first. */
  readonly #twoBefore: readonly KnownRelease[][];
  #lastNamed: KnownRelease | undefined;

  constructor({ history }: ReleaseManifest) {
    this.releases = history
      .map((past) => ({ id: past.id, time: Date.parse(past.releasedAt), past }))
      .sort((a, b) => a.time - b.time);
    this.#twoBefore = Array.from({ length: history.length + 1 }, (_, next) =>
      this.releases.slice(Math.max(0, next - 2), next).reverse(),
    );
    this.#byTag = new Map(
      this.releases.flatMap((release) =>
        [release.id, ...Object.values(release.past?.sha256 ?? {})].map(
          (tag) => [tag, release] as const,
        ),
      ),
    );
  }

  /** Both of our servers send the release's ID as the ETag. A mirror may send the file's SHA-256. */
  named(etag: string): KnownRelease | undefined {
    if (etag === '') return undefined;
    if (this.#lastNamed && etag.includes(this.#lastNamed.id)) return this.#lastNamed;
    const id = RELEASE_ID.exec(etag)?.[0];
    if (id === undefined) return this.#byTag.get(SHA256.exec(etag)?.[0] ?? '');
    this.#lastNamed = this.#byTag.get(id) ?? releaseOutsideHistory(id);
    return this.#lastNamed;
  }

  /**
   * The releases that a request logged at `time` may have got, the likeliest first. A download can
   * outlast its release, and a log's whole seconds can hide that the next one had just gone out.
   */
  around(time: number): readonly KnownRelease[] {
    const next = this.#firstAfter(time);
    const earlier = this.#twoBefore[next] ?? [];
    const after = this.releases[next];
    return after && after.time < time + SECOND ? [...earlier, after] : earlier;
  }

  /** The releases that a stale mirror may have sent instead of `release`, the latest first. */
  before(release: KnownRelease): KnownRelease[] {
    const next = this.#firstAfter(release.time - 1);
    return this.releases.slice(Math.max(0, next - MOST_BEHIND), next).reverse();
  }

  #firstAfter(time: number): number {
    let [low, high] = [0, this.releases.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.releases[middle]?.time ?? 0) > time) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}

/** An ID begins with the time of the request, which is close to that of the release. */
function releaseOutsideHistory(id: string): KnownRelease | undefined {
  const time = Date.parse(id.replace(RELEASE_ID, '$1-$2-$3T$4:$5:$6Z'));
  return Number.isNaN(time) ? undefined : { id: detached(id), time };
}
