import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { classify, EnvironmentError, messageOf, systemCode } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, MINUTE, SECOND, systemClock } from '../../core/base/time.js';
import { AccessLog } from './access-log.js';
import { ReleaseFiles } from './release-files.js';
import { type Answer, refuse, respond } from './respond.js';

export interface ServeOptions {
  /** The folder that holds the link `current`. */
  readonly releases: string;
  /** 8080 by default; 0 takes any free port. */
  readonly port?: number;
  /** 127.0.0.1 by default. */
  readonly host?: string;
  /** A file to add a line to for each request, in the format that `readUptake` reads. */
  readonly accessLog?: string;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export interface ReleaseServer {
  /** Ends in a slash, and is the base URL for MDQ. */
  readonly url: string;
  /** Stops listening, and gives downloads under way five seconds to finish. */
  close(): Promise<void>;
}

const GRACE = 5 * SECOND;
/** As in nginx. It bounds the requests that wait on one connection. */
const MOST_REQUESTS_PER_CONNECTION = 1000;

/**
 * Serves the current release over HTTP and the Metadata Query Protocol, and follows each new one.
 * While there is no release, it answers 503.
 *
 * @example
 * const server = await serveRelease({ releases: 'aggregates', port: 0 });
 * const response = await fetch(`${server.url}entities/${encodeURIComponent('https://idp.example.org/idp')}`);
 * await server.close();
 *
 * @throws {EnvironmentError} `listen-failed` if the address cannot be listened on.
 * @throws {UsageError} `usage` if `accessLog` is among the releases, `file-missing` if its folder does not exist.
 */
export async function serveRelease(options: ServeOptions): Promise<ReleaseServer> {
  const { releases, port = 8080, host = '127.0.0.1', clock = systemClock, observer } = options;
  const files = new ReleaseFiles(releases);
  const log =
    options.accessLog === undefined ? undefined : new AccessLog(options.accessLog, releases);
  let lastWarning: string | undefined;
  const warn = (error: unknown): void => {
    const { message } = classify(error);
    if (message !== lastWarning) observer?.warn?.(message);
    lastWarning = message;
  };
  const answerTo = (response: ServerResponse): void => {
    if (response.req.socket.destroyed) return;
    const answer: Answer = { response, bodyBytes: 0 };
    log?.follow(answer, clock, warn);
    respond(answer, files, clock()).catch((error) => {
      // Never 404, which a consumer takes to mean that the entity has left the federation.
      if (!response.headersSent) refuse(answer, 503, { 'Cache-Control': 'no-store' });
      // A client that hangs up is no fault of ours.
      if (error?.code !== 'ERR_STREAM_PREMATURE_CLOSE') warn(error);
    });
  };
  // A pipelined request waits for its turn before any file is opened, since Node never tells it that its client has gone.
  const server = createServer((_request, response) => {
    if (response.socket) answerTo(response);
    else response.once('socket', () => process.nextTick(answerTo, response));
  });
  server.maxRequestsPerSocket = MOST_REQUESTS_PER_CONNECTION;
  // A client that stops reading would otherwise keep a removed release on the disk for ever.
  server.setTimeout(2 * MINUTE);
  const url = await listen(server, port, host);
  server.on('error', warn);
  try {
    files.current();
  } catch (error) {
    warn(error);
  }
  return { url, close: () => close(server) };
}

async function listen(server: Server, port: number, host: string): Promise<string> {
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const reason = systemCode(cause) === 'EADDRINUSE' ? 'the port is in use' : messageOf(cause);
    const message = `Cannot listen on ${host}, port ${port}: ${reason}. Choose another with --port or --host.`;
    throw new EnvironmentError('listen-failed', message, { cause });
  }
  const bound = server.address() as AddressInfo;
  return `http://${bound.family === 'IPv6' ? `[${bound.address}]` : bound.address}:${bound.port}/`;
}

async function close(server: Server): Promise<void> {
  // Node closes only the connections that are idle now, not those that fall idle later.
  const sweep = setInterval(() => server.closeIdleConnections(), 50);
  const deadline = setTimeout(() => server.closeAllConnections(), GRACE);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(sweep);
  clearTimeout(deadline);
}
