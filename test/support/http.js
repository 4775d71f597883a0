import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import * as http from 'node:http';
import * as https from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratch } from './scratch.js';

/** For a child's `env`: removes the machine's own proxy settings. */
export const NO_PROXIES = Object.fromEntries(
  ['http_proxy', 'https_proxy', 'no_proxy']
    .flatMap((name) => [name, name.toUpperCase()])
    .map((name) => [name, undefined]),
);

/** A key and a self-signed certificate for a server on 127.0.0.1. */
export function tlsIdentity() {
  const folder = scratch();
  const [keyFile, certificateFile] = [join(folder, 'key.pem'), join(folder, 'certificate.pem')];
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=loopback -addext subjectAltName=IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', keyFile, '-out', certificateFile], {
    stdio: 'pipe',
  });
  return { certificateFile, key: readFileSync(keyFile), cert: readFileSync(certificateFile) };
}

async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** A server on loopback until the test ends. Assign to its `handler` to change the answer; `requests` is its log. */
export async function serve(handler, { tls } = {}) {
  const site = { handler, requests: [] };
  const answer = (request, response) => {
    site.requests.push({ url: request.url, headers: request.headers });
    site.handler(request, response);
  };
  const host = await listen(tls ? https.createServer(tls, answer) : http.createServer(answer));
  site.origin = `${tls ? 'https' : 'http'}://${host}`;
  site.url = `${site.origin}/feed.xml`;
  return site;
}

/** A handler that sends `body`, or 304 to a request that repeats the `etag` or `last-modified` among `headers`. */
export function sending(body, headers = {}) {
  return ({ headers: asked }, response) => {
    const current = headers.etag
      ? asked['if-none-match'] === headers.etag
      : headers['last-modified'] && asked['if-modified-since'] === headers['last-modified'];
    response.writeHead(current ? 304 : 200, headers).end(current ? undefined : body);
  };
}

export function answering(status, headers = {}) {
  return (_request, response) => response.writeHead(status, headers).end('no');
}

/** A proxy that reaches only `site`, until the test ends. `onConnect` replaces its answer to CONNECT. */
export async function proxyTo(site, { onConnect } = {}) {
  const requests = [];
  const port = Number(new URL(site.origin).port);
  const server = http.createServer(({ method, url, headers }, response) => {
    requests.push({ method, url, headers });
    const forward = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    http
      .get({ host: '127.0.0.1', port, path: new URL(url).pathname, agent: false }, forward)
      .on('error', () => response.destroy());
  });
  server.on('connect', ({ method, url, headers }, client) => {
    requests.push({ method, url, headers });
    if (onConnect) return onConnect(client);
    const upstream = connect(port, '127.0.0.1', () => client.write('HTTP/1.1 200 OK\r\n\r\n'));
    client.on('close', () => upstream.destroy());
    client.pipe(upstream.on('error', () => client.destroy())).pipe(client);
  });
  return { host: await listen(server), requests };
}
