import { closeSync, createReadStream } from 'node:fs';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { ReleaseManifest } from '../formats/release.js';
import { cacheControl, entityTag, isUnchanged, lastModified } from './caching.js';
import { acceptsGzip, acceptsMetadata } from './negotiation.js';
import type { OpenFile, ReleaseFiles } from './release-files.js';
import { METADATA_TYPE, routeOf, typeOf } from './routes.js';

const PROBLEMS = {
  400: 'The path is malformed. Percent-encode an entityID as UTF-8, or give {sha1} and 40 lower-case hexadecimal digits.',
  404: 'The current release has no such entity or file. Check the entityID or the path. Queries need mdq in fedsign.yaml.',
  405: 'Metadata can only be read. Use GET.',
  406: `Metadata comes in one format. Send Accept: ${METADATA_TYPE}.`,
  503: 'No release can be read at the moment. Try again later.',
  505: 'The Metadata Query Protocol needs HTTP/1.1 or later. Update the client, or the proxy in between.',
} as const;

/** Answers one request from the current release. Throws if that cannot be read. */
export async function respond(
  request: IncomingMessage,
  response: ServerResponse,
  files: ReleaseFiles,
  now: Date,
): Promise<void> {
  response.setHeader('X-Content-Type-Options', 'nosniff');
  if (request.method !== 'GET' && request.method !== 'HEAD')
    return refuse(response, 405, { Allow: 'GET, HEAD' });
  const route = routeOf(request.url ?? '');
  if (route.kind === 'malformed') return refuse(response, 400);
  if (route.query && Number(request.httpVersion) < 1.1) return refuse(response, 505);
  if (route.query && !acceptsMetadata(request.headers.accept)) return refuse(response, 406);
  const gzip =
    acceptsGzip(request.headers['accept-encoding']) &&
    !(route.kind === 'file' && route.path.endsWith('.gz'));
  const { release, file } = files.open(route, gzip);
  if (!file)
    return refuse(response, 404, { 'Cache-Control': cacheControl(release.manifest, now, false) });
  await send(response, file, release.manifest, gzip, now);
}

export function refuse(
  response: ServerResponse,
  status: keyof typeof PROBLEMS,
  headers: OutgoingHttpHeaders = {},
): void {
  response
    .writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', ...headers })
    .end(`${PROBLEMS[status]}\n`);
}

async function send(
  response: ServerResponse,
  file: OpenFile,
  manifest: ReleaseManifest,
  gzip: boolean,
  now: Date,
): Promise<void> {
  const tag = entityTag(manifest, gzip);
  const caching = {
    ETag: tag,
    'Last-Modified': lastModified(manifest),
    'Cache-Control': cacheControl(
      manifest,
      now,
      typeOf(file.path.replace(/\.gz$/, '')) === METADATA_TYPE,
    ),
    Vary: 'Accept-Encoding',
  };
  const unchanged = isUnchanged(response.req.headers, manifest, tag);
  if (unchanged) response.writeHead(304, caching);
  else response.writeHead(200, { ...caching, ...contentHeaders(file, gzip) });
  if (unchanged || response.req.method === 'HEAD') {
    closeSync(file.descriptor);
    response.end();
    return;
  }
  const bytes = createReadStream(file.path, { fd: file.descriptor });
  await (gzip && !file.compressed
    ? pipeline(bytes, createGzip(), response)
    : pipeline(bytes, response));
}

function contentHeaders({ path, size, compressed }: OpenFile, gzip: boolean): OutgoingHttpHeaders {
  return {
    'Content-Type': typeOf(path),
    // A browser runs XHTML that it finds in XML, and registrants write the XML. The page carries its own policy.
    'Content-Security-Policy': path.endsWith('.html')
      ? "frame-ancestors 'none'"
      : "default-src 'none'",
    ...(gzip && { 'Content-Encoding': 'gzip' }),
    ...(gzip === compressed && { 'Content-Length': size }),
  };
}
