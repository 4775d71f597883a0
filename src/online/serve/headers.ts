import type { IncomingHttpHeaders } from 'node:http';
import { lengthOf, SECOND } from '../../core/base/time.js';
import type { ReleaseManifest } from '../../core/formats/release.js';
import { validUntilOf } from '../release/served-paths.js';
import { METADATA_TYPE, typeOf } from './routes.js';

/** The most specific range that matches decides (RFC 9110, 12.5.1). */
export function acceptsMetadata(accept: string | undefined): boolean {
  if (!accept) return true;
  const weights = weightsIn(accept);
  return (
    (weights.get(METADATA_TYPE) ?? weights.get('application/*') ?? weights.get('*/*') ?? 0) > 0
  );
}

export function acceptsGzip(acceptEncoding = ''): boolean {
  return (weightsIn(acceptEncoding).get('gzip') ?? 0) > 0;
}

function weightsIn(header: string): Map<string, number> {
  return new Map(
    header
      .toLowerCase()
      .split(',')
      .map((item) => [
        item.split(';', 1)[0]?.trim() ?? '',
        Number(/;\s*q=([\d.]+)/.exec(item)?.[1] ?? 1),
      ]),
  );
}

const BRIEF_SECONDS = 60;

/** A release never changes, so its ID tells any two versions of a file apart, where time and size may not. */
export function entityTag({ id }: ReleaseManifest, gzip: boolean): string {
  // Weak, because compressing again may give other bytes.
  return gzip ? `W/"${id}-gzip"` : `"${id}"`;
}

export function lastModified({ releasedAt }: Pick<ReleaseManifest, 'releasedAt'>): string {
  return new Date(releasedAt).toUTCString();
}

/** Metadata may be kept for its cacheDuration, and anything else, a 404 above all, briefly. Nothing outlives its validUntil. */
export function cacheControl(manifest: ReleaseManifest, now: Date, file = ''): string {
  const length = Math.min(
    lengthOf(manifest.cacheDuration),
    Date.parse(validUntilOf(manifest, file)) - now.getTime(),
  );
  const seconds = Math.max(0, Math.floor(length / SECOND));
  const metadata = typeOf(file.replace(/\.gz$/, '')) === METADATA_TYPE;
  return `max-age=${metadata ? seconds : Math.min(seconds, BRIEF_SECONDS)}`;
}

/** The tag of either encoding matches, the weak one too: no ranges are sent, so bytes are never joined. */
export function failsPrecondition(
  headers: IncomingHttpHeaders,
  manifest: ReleaseManifest,
): boolean {
  const wanted = headers['if-match'];
  if (wanted !== undefined)
    return wanted !== '*' && !wanted.replaceAll('-gzip"', '"').includes(entityTag(manifest, false));
  return Date.parse(lastModified(manifest)) > Date.parse(headers['if-unmodified-since'] ?? '');
}

export function isUnchanged(
  headers: IncomingHttpHeaders,
  manifest: ReleaseManifest,
  tag: string,
): boolean {
  const held = headers['if-none-match'];
  if (held !== undefined) return held === '*' || held.includes(tag.replace('W/', ''));
  // Only the very date will do, since `current` can be moved back; and not one that two releases share.
  const since = headers['if-modified-since'];
  if (since !== lastModified(manifest)) return false;
  return !manifest.history.some((past) => past.id !== manifest.id && lastModified(past) === since);
}
