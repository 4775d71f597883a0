import { closeSync, createReadStream } from 'node:fs';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { ReleaseManifest } from '../../core/formats/release.js';
import {
  acceptsGzip,
  acceptsMetadata,
  cacheControl,
  entityTag,
  failsPrecondition,
  isUnchanged,
  lastModified,
} from './headers.js';
import type { OpenFile, ReleaseFiles } from './release-files.js';
import { METADATA_TYPE, type Route, typeOf } from './routes.js';

const PROBLEMS = {
  400: 'The path is malformed. Percent-encode an entityID as UTF-8, or give {sha1} and 40 lower-case hexadecimal digits.',
  404: 'The current release has no such entity or file. Check the entityID or the path. Queries need mdq in fedsign.yaml.',
  405: 'Metadata can only be read. Use GET.',
  406: `Metadata comes in one format. Send Accept: ${METADATA_TYPE}.`,
  412: 'The current release is not the one that the request names. Ask again without If-Match or If-Unmodified-Since.',
  503: 'No release can be read at the moment. Try again later.',
  505: 'The Metadata Query Protocol needs HTTP/1.1 or later. Update the client, or the proxy in between.',
} as const;

/** One answer while it is sent. */
export interface Answer {
  readonly response: ServerResponse;
  /** How much of the body has been handed over, for the access log. */
  bodyBytes: number;
}

/** Answers one request from the current release. Throws if that cannot be read. */
export async function respond(answer: Answer, files: ReleaseFiles, now: Date): Promise<void> {
  const request = answer.response.req;
  answer.response.setHeader('X-Content-Type-Options', 'nosniff');
  if (request.method !== 'GET' && request.method !== 'HEAD')
    return refuse(answer, 405, { Allow: 'GET, HEAD' });
  const gzip = acceptsGzip(request.headers['accept-encoding']);
  const { release, route, file } = files.open(request.url ?? '', gzip);
  const { manifest } = release;
  const fault = faultIn(request, route);
  if (file && !fault && !failsPrecondition(request.headers, manifest))
    return send(answer, file, manifest, gzip && !file.path.endsWith('.gz'), now);
  if (file) closeSync(file.descriptor);
  if (fault) refuse(answer, fault);
  else if (file) refuse(answer, 412, { 'Cache-Control': 'no-store' });
  else refuse(answer, 404, { 'Cache-Control': cacheControl(manifest, now) });
}

function faultIn(request: IncomingMessage, route: Route): keyof typeof PROBLEMS | undefined {
  if (route.kind === 'malformed') return 400;
  if (route.query && Number(request.httpVersion) < 1.1) return 505;
  return route.query && !acceptsMetadata(request.headers.accept) ? 406 : undefined;
}

export function refuse(
  answer: Answer,
  status: keyof typeof PROBLEMS,
  headers: OutgoingHttpHeaders = {},
): void {
  const text = `${PROBLEMS[status]}\n`;
  if (answer.response.req.method !== 'HEAD') answer.bodyBytes = text.length;
  answer.response
    .writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', ...headers })
    .end(text);
}

async function send(
  answer: Answer,
  file: OpenFile,
  manifest: ReleaseManifest,
  gzip: boolean,
  now: Date,
): Promise<void> {
  const { response } = answer;
  const tag = entityTag(manifest, gzip);
  const caching = {
    ETag: tag,
    'Last-Modified': lastModified(manifest),
    'Cache-Control': cacheControl(manifest, now, file.path),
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
  const compressor = gzip && !file.compressed ? createGzip() : undefined;
  const sent = compressor ? pipeline(bytes, compressor, response) : pipeline(bytes, response);
  (compressor ?? bytes).on('data', (chunk: Buffer) => {
    answer.bodyBytes += chunk.length;
  });
  await sent;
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
