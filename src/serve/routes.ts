import { sha1 } from '../base/hash.js';
import { MDQ_FOLDER } from '../formats/release.js';

export const METADATA_TYPE = 'application/samlmetadata+xml';

export type Route =
  /** `query` marks a request under the Metadata Query Protocol, whose stricter rules then hold. */
  | { readonly kind: 'file'; readonly path: string; readonly query: boolean }
  | { readonly kind: 'all-entities'; readonly query: true }
  | { readonly kind: 'unknown' | 'malformed'; readonly query: false };

const TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(entities\/)?[^/]+\.xml$/, METADATA_TYPE],
  [/\.gz$/, 'application/gzip'],
  [/\.json$/, 'application/json'],
  [/\.html$/, 'text/html; charset=utf-8'],
];

/** What a request asks for. The target is not normalised, since dots and doubled slashes are part of an entityID. */
export function routeOf(target: string): Route {
  const path = decoded(target.replace(/^https?:\/\/[^/]*|\?.*$/gi, '') || '/');
  if (!path?.startsWith('/') || path.includes('\0')) return { kind: 'malformed', query: false };
  if (path === '/') return { kind: 'file', path: 'index.html', query: false };
  if (path === '/entities') return { kind: 'all-entities', query: true };
  if (path.startsWith('/entities/')) return entityRoute(path.slice('/entities/'.length));
  if (/\/[./]|\/$|\\/.test(path)) return { kind: 'unknown', query: false };
  return { kind: 'file', path: path.slice(1), query: false };
}

export function typeOf(path: string): string {
  return TYPES.find(([pattern]) => pattern.test(path))?.[1] ?? 'text/plain; charset=utf-8';
}

function entityRoute(identifier: string): Route {
  // The file's own name, as SHA256SUMS lists it. No entityID looks like this, because an entityID has a scheme.
  if (/^[0-9a-f]{40}\.xml$/.test(identifier))
    return { kind: 'file', path: `${MDQ_FOLDER}/${identifier}`, query: false };
  const hash = identifier.startsWith('{sha1}')
    ? identifier.slice('{sha1}'.length)
    : sha1(identifier);
  if (!/^[0-9a-f]{40}$/.test(hash)) return { kind: 'malformed', query: false };
  return { kind: 'file', path: `${MDQ_FOLDER}/${hash}.xml`, query: true };
}

function decoded(path: string): string | undefined {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}
