import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { unlessMissing } from '../../core/base/files.js';
import { RELEASES_FOLDER, type Release } from '../../core/formats/release.js';
import type { LoggedRequest } from './log-formats.js';
import type { Published } from './published-paths.js';
import type { KnownRelease, Timeline } from './timeline.js';

/** What a server may log for a whole download of one aggregate. */
interface WholeSizes {
  /** Of the file and of its gzip twin. Empty once the release is pruned. */
  readonly exact: readonly number[];
  /** The least that is taken for the uncompressed file. */
  readonly plain: number;
  /** The range that the levels of gzip span, with room for headers and chunk marks. */
  readonly gzip: readonly [least: number, most: number];
}

interface Measured {
  readonly size: number;
  /** Compressed size over plain size, at gzip's best and at its fastest level. */
  readonly ratios: readonly [number, number];
}

const SAMPLES = 16;
const SAMPLE_BYTES = 256 * 1024;
/** How far a size may stray when its ratio was measured on this very file, on another, or the size itself is a guess. */
const MARGINS = { measured: 0.03, similar: 0.1, pruned: 0.25 };
const CHUNK_MARK_BYTES = 32;

function isWhole(bytes: number, { plain, gzip: [least, most] }: WholeSizes): boolean {
  return bytes >= plain || (bytes >= least && bytes <= most);
}

/** The combined format does not say that a download was cut short. Only its count of bytes shows it. */
export class DownloadSizes {
  readonly #releases: string;
  readonly #current: Release;
  readonly #measured = new Map<string, Measured | undefined>();
  readonly #sizes = new Map<KnownRelease, Map<string, WholeSizes | undefined>>();

  constructor(releases: string, current: Release) {
    this.#releases = releases;
    this.#current = current;
  }

  /** Undefined if there is nothing to judge by. */
  of(release: KnownRelease, path: string): WholeSizes | undefined {
    if (!release.past) return undefined;
    const sizes = this.#sizes.get(release) ?? new Map<string, WholeSizes | undefined>();
    if (!sizes.has(path)) this.#sizes.set(release, sizes.set(path, this.#workOut(release, path)));
    return sizes.get(path);
  }

  #workOut({ id, past }: KnownRelease, path: string): WholeSizes | undefined {
    const { folder, manifest } = this.#current;
    if (!this.#measured.has(path))
      this.#measured.set(
        path,
        unlessMissing(() => measure(join(folder, path))),
      );
    const measured = this.#measured.get(path);
    if (!measured) return undefined;
    const file = join(
      id === manifest.id ? folder : join(this.#releases, RELEASES_FOLDER, id),
      path,
    );
    const [kept, twin] = [sizeOf(file), sizeOf(`${file}.gz`)];
    const scale = (past?.entities ?? 1) / (manifest.history.at(-1)?.entities || 1);
    const size = kept ?? measured.size * scale;
    const measuredWhole = size === measured.size && size <= SAMPLES * SAMPLE_BYTES;
    const margin = MARGINS[kept === undefined ? 'pruned' : measuredWhole ? 'measured' : 'similar'];
    const [best, fastest] = measured.ratios;
    // The entities that came or went may have compressed well or badly, or not have been in this aggregate.
    const least = Math.min(size, measured.size) * (1 - margin);
    const most = Math.max(size, measured.size) * (1 + margin);
    return {
      exact: [kept, twin].filter((bytes) => bytes !== undefined),
      plain: kept ?? least,
      gzip: [twin ?? least * best, most * fastest + CHUNK_MARK_BYTES],
    };
  }
}

function sizeOf(file: string): number | undefined {
  return statSync(file, { throwIfNoEntry: false })?.size;
}

/** Compresses pieces from all over the file, or the whole of a small one. */
function measure(file: string): Measured {
  const { size } = statSync(file);
  const sample = Buffer.alloc(Math.min(size, SAMPLES * SAMPLE_BYTES));
  const descriptor = openSync(file, 'r');
  try {
    for (let at = 0; at < sample.length; at += SAMPLE_BYTES) {
      const length = Math.min(SAMPLE_BYTES, sample.length - at);
      readSync(descriptor, sample, at, length, Math.round((at * size) / sample.length));
    }
  } finally {
    closeSync(descriptor);
  }
  const ratio = (level: number): number => gzipSync(sample, { level }).length / sample.length;
  return { size, ratios: [ratio(9), ratio(1)] };
}

export interface Fetch {
  readonly release: KnownRelease | undefined;
  readonly knownBy: 'etag' | 'time';
  /**
   * For an aggregate that was sent with no ETag in the log, what its size shows: that it is the release of its time,
   * that it is an earlier one, or neither for sure.
   */
  readonly size?: 'timely' | 'stale' | 'unclear';
}

export type Outcome = Fetch | { readonly problem: string };

const CUT_SHORT: Outcome = { problem: 'cut short' };

/** What a request for metadata came to. Undefined if it was neither a fetch nor a failure. */
export function outcomeOf(
  request: LoggedRequest,
  { kind, path }: Published,
  timeline: Timeline,
  sizes: DownloadSizes,
): Outcome | undefined {
  const { method, status, bytes, completed } = request;
  // To a query, 404 is the proper answer for an entity of another federation.
  if (method !== 'GET' || (kind === 'mdq' && status === 404)) return undefined;
  if (status >= 400) return { problem: `status ${status}` };
  if (status === 0 || status === 206 || completed === false) return CUT_SHORT;
  // 304 says that the client holds what would have been sent.
  if (status !== 200 && status !== 203 && status !== 304) return undefined;
  const named = timeline.named(request.etag);
  const knownBy = named ? 'etag' : 'time';
  const candidates = named ? [named] : timeline.around(request.time);
  const likeliest = candidates[0];
  if (status === 304 || bytes === undefined) return { release: likeliest, knownBy };
  if (bytes === 0) return CUT_SHORT;
  if (kind === 'mdq') return { release: likeliest, knownBy };
  const bySize =
    named || !likeliest ? undefined : fetchBySize(bytes, path, candidates, timeline, sizes);
  if (bySize) return bySize;
  const whole = likeliest && sizes.of(likeliest, path);
  if (whole && !completed && !isWhole(bytes, whole)) return CUT_SHORT;
  const hasRivals = !named && likeliest && likeliest !== timeline.releases[0];
  return { release: likeliest, knownBy, size: hasRivals ? 'unclear' : undefined };
}

/** Apache's %O and CloudFront count an answer's headers too, and %O also what TLS adds. */
const HEADER_BYTES = { least: 100, usual: 600, withHandshake: 8192 };
const TLS_RECORD_SHARE = 0.005;

/** The release whose file, with or without headers, comes to `bytes`. */
function fetchBySize(
  bytes: number,
  path: string,
  candidates: readonly KnownRelease[],
  timeline: Timeline,
  sizes: DownloadSizes,
): Fetch | undefined {
  const exactSizes = (release: KnownRelease) => sizes.of(release, path)?.exact ?? [];
  const [likeliest] = candidates;
  if (!likeliest || exactSizes(likeliest).includes(bytes))
    return { release: likeliest, knownBy: 'time', size: 'timely' };
  const most = HEADER_BYTES.withHandshake + bytes * TLS_RECORD_SHARE;
  const fits = [...new Set([...candidates, ...timeline.before(likeliest)])]
    .flatMap((release) => exactSizes(release).map((size) => ({ release, extra: bytes - size })))
    .filter(({ extra }) => extra === 0 || (extra >= HEADER_BYTES.least && extra <= most))
    .sort((a, b) => a.extra - b.extra);
  const [closest] = fits;
  if (!closest) return undefined;
  const isExact = closest.extra === 0;
  const timely = fits.some((fit) => fit.release === likeliest && fit.extra <= HEADER_BYTES.usual);
  const release = timely && !isExact ? likeliest : closest.release;
  if (release.time < likeliest.time) return { release, knownBy: 'time', size: 'stale' };
  const isSure = isExact || fits.every((fit) => fit.release === release);
  return { release, knownBy: 'time', size: isSure ? 'timely' : 'unclear' };
}
