import { sha1 } from '../../core/base/hash.js';
import type { ServedTree } from '../release/served-paths.js';

export const METADATA_TYPE = 'application/samlmetadata+xml';

export type Route =
  /** `query` marks a request under the Metadata Query Protocol, whose stricter rules then hold. */
  | { readonly kind: 'file'; readonly path: string; readonly query: boolean }
  | { readonly kind: 'all-entities'; readonly tree: string; readonly query: true }
  | { readonly kind: 'unknown' | 'malformed'; readonly query: false };

const TYPES: readonly (readonly [RegExp, string])[] = [
  [/^(?!trust\/).+\.xml$/, METADATA_TYPE],
  [/\.gz$/, 'application/gzip'],
  [/\.json$/, 'application/json'],
  [/\.html$/, 'text/html; charset=utf-8'],
];

/** What a request asks for. The target is not normalised, since dots and doubled slashes are part of an entityID. */
export function routeOf(target: string, trees: readonly ServedTree[]): Route {
  const path = decoded(target.replace(/^https?:\/\/[^/]*|\?.*$/gi, '') || '/');
  if (!path?.startsWith('/') || path.includes('\0')) return { kind: 'malformed', query: false };
  if (path === '/') return { kind: 'file', path: 'index.html', query: false };
  for (const { path: tree } of trees) {
    const rest = below(tree, path);
    if (rest === '') return { kind: 'all-entities', tree, query: true };
    if (rest?.startsWith('/')) return entityRoute(tree, rest.slice(1));
  }
  if (/\/[./]|\/$|\\/.test(path)) return { kind: 'unknown', query: false };
  return { kind: 'file', path: path.slice(1), query: false };
}

export function typeOf(path: string): string {
  return TYPES.find(([pattern]) => pattern.test(path))?.[1] ?? 'text/plain; charset=utf-8';
}

/** SimpleSAMLphp appends /entities/ to a base URL that may end in a slash, so slashes may be doubled. */
function below(folder: string, path: string): string | undefined {
  let rest = path;
  for (const name of folder.split('/')) {
    rest = rest.replace(/^\/+/, '/');
    if (!rest.startsWith(`/${name}`)) return undefined;
    rest = rest.slice(name.length + 1);
  }
  return rest;
}

function entityRoute(tree: string, identifier: string): Route {
  // The file's own name, as SHA256SUMS lists it. No entityID looks like this, because an entityID has a scheme.
  if (/^[0-9a-f]{40}\.xml$/.test(identifier))
    return { kind: 'file', path: `${tree}/${identifier}`, query: false };
  const hash = identifier.startsWith('{sha1}')
    ? identifier.slice('{sha1}'.length)
    : sha1(identifier);
  if (!/^[0-9a-f]{40}$/.test(hash)) return { kind: 'malformed', query: false };
  return { kind: 'file', path: `${tree}/${hash}.xml`, query: true };
}

function decoded(path: string): string | undefined {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}
