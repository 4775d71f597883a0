import { type DownloadSizes, isWhole } from './download-sizes.js';
import type { LoggedRequest } from './logged-request.js';
import type { Published } from './published-paths.js';
import type { KnownRelease, Timeline } from './timeline.js';

export interface Fetch {
  readonly release: KnownRelease | undefined;
  readonly knownBy: 'etag' | 'time';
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
  const bySize = candidates.find((release) => sizes.of(release, path)?.exact.includes(bytes));
  if (bySize || completed) return { release: bySize ?? likeliest, knownBy };
  const whole = likeliest && sizes.of(likeliest, path);
  return !whole || isWhole(bytes, whole) ? { release: likeliest, knownBy } : CUT_SHORT;
}
