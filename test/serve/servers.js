import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { MAIN } from '../support/cli.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';

/** Each starts a process that serves a releases folder on loopback, and gives `{ url, accessLog, stop() }`. */
export const SERVERS = [
  ['serve', startServe],
  ['nginx', startNginx],
];

/** Sends `path` as it is written, and unzips a gzipped answer into `body`. Rejects if the answer is cut short. */
export async function ask(url, path, { method = 'GET', agent = false, ...headers } = {}) {
  const [response] = await once(request(url, { path, method, headers, agent }).end(), 'response');
  const sent = Buffer.concat(await response.toArray());
  const body =
    response.headers['content-encoding'] === 'gzip' && sent.length > 0 ? gunzipSync(sent) : sent;
  return { status: response.statusCode, headers: response.headers, sent, body };
}

/** A folder with a fedsign.yaml that names no key or certificate that exists, since serving needs none. */
export function configurationFor(releases) {
  const configuration = {
    version: 1,
    publisher: 'https://federation.example.org',
    certificate: 'absent.pem',
    releases,
    sources: [{ name: 'registry', kind: 'registry', path: 'entities' }],
    aggregates: [{ name: 'all' }],
  };
  return scratch({ 'fedsign.yaml': JSON.stringify(configuration) });
}

export async function startServe(releases) {
  const accessLog = join(scratch(), 'access.log');
  const args = ['serve', '--port', '0', '--json', '--access-log', accessLog];
  const child = spawn(process.execPath, [MAIN, ...args], {
    cwd: configurationFor(releases),
  });
  const { stop, ended, log } = watch(child);
  const first = await Promise.race([once(child.stdout, 'data'), ended]);
  if (child.exitCode !== null) throw new Error(`serve did not start: ${first} ${log()}`);
  return { ...JSON.parse(first[0]), accessLog, stop, log };
}

export async function startNginx(releases) {
  const njs = join(ROOT, '.cache/libnginx-mod-http-js/usr/lib/nginx/modules/ngx_http_js_module.so');
  if (!existsSync(njs))
    throw new Error('nginx or its njs module is not unpacked. Run scripts/setup.sh test.');
  const port = await freePort();
  const folder = scratch();
  const accessLog = join(folder, 'access.log');
  const site = readFileSync(join(ROOT, 'examples/nginx/fedsign.conf'), 'utf8')
    .replace('/etc/nginx/fedsign.js', `"${join(ROOT, 'examples/nginx/fedsign.js')}"`)
    .replace('/var/lib/fedsign/aggregates', `"${releases}"`)
    .replace('/var/log/nginx/fedsign.log', `"${accessLog}"`)
    .replace('listen 80;', `listen 127.0.0.1:${port};`);
  if (site.match(/^\s*listen .*/gm).some((line) => !line.includes('127.0.0.1')))
    throw new Error('not on loopback');
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (name) => `${name}_temp_path ${name};`,
  );
  writeFiles(folder, {
    // Under root, workers would become a user who cannot enter the test's folders.
    'nginx.conf': `load_module ${njs}; ${process.getuid() === 0 ? 'user root;' : ''}
      daemon off; pid nginx.pid; error_log stderr; worker_processes 2; events {}
      http { access_log off; ${temporary.join(' ')}\n${site} }`,
  });
  const child = spawn(join(ROOT, '.cache/nginx/usr/sbin/nginx'), [
    '-p',
    folder,
    '-c',
    'nginx.conf',
    '-e',
    'stderr',
  ]);
  const { stop, log } = watch(child);
  // nginx writes this file once it holds the port.
  for (let tries = 0; tries < 1200 && child.exitCode === null; tries++) {
    if (existsSync(join(folder, 'nginx.pid')))
      return { url: `http://127.0.0.1:${port}/`, accessLog, stop, log };
    await pause(50);
  }
  await stop();
  throw new Error(`nginx did not start: ${log()}`);
}

function watch(child) {
  let log = '';
  child.stderr.on('data', (text) => (log += text));
  const ended = once(child, 'exit');
  const stop = async (signal = 'SIGTERM') => {
    child.kill(signal);
    return (await ended)[0];
  };
  return { stop, ended, log: () => log };
}

export async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}
