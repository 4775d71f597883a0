import { spawn } from 'node:child_process';
import dns from 'node:dns';
import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { HttpExchange } from '../../dist/online/feeds/http.js';
import { failureOf } from '../support/cli.js';
import { serve } from '../support/http.js';

/**
 * A server on 127.0.0.1 whose queue is full, so the kernel drops a client's first packet, and the client sends it again
 * a second later. A line on its input makes it accept. With an argument, it answers at once on that address too.
 */
const BUSY_SERVER = `
import socket, sys
server = socket.create_server(('127.0.0.1', 0), backlog=0)
port = server.getsockname()[1]
filler = socket.create_connection(('127.0.0.1', port))
other = sys.argv[1:] and socket.create_server((sys.argv[1], port))
print(port, flush=True)
if not other:
    sys.stdin.readline()
    server.accept()
client, _ = (other or server).accept()
client.recv(9999)
client.sendall(b'HTTP/1.1 200 OK\\r\\ncontent-length: 2\\r\\n\\r\\nok')
`;

/** Its host has two addresses, of which the busy one comes first. */
async function busyHost(...args) {
  const child = spawn('/usr/bin/python3', ['-c', BUSY_SERVER, ...args]);
  const addresses = ['127.0.0.1', '127.0.0.2'].map((address) => ({ address, family: 4 }));
  const accept = () => child.stdin.write('\n');
  const host = { accept, onLookup() {} };
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((_name, _options, done) => {
    host.onLookup();
    done(null, addresses);
  });
  onTestFinished(() => {
    lookup.mockRestore();
    child.kill();
  });
  host.port = Number(await once(child.stdout, 'data'));
  return host;
}

async function get(url, timers) {
  const exchange = new HttpExchange(
    {},
    150_000,
    timers && { address: 5000, connect: 100_000, silence: 100_000, ...timers },
  );
  try {
    const chunks = [];
    for await (const chunk of (await exchange.get(new URL(url), () => ({}))).body)
      chunks.push(chunk);
    return chunks.join('');
  } finally {
    exchange.close();
  }
}

test("a host's first address is waited for, though it takes a second and the other is unreachable", async () => {
  const host = await busyHost();
  host.onLookup = () => setTimeout(host.accept, 400);
  expect(await get(`http://feed.test:${host.port}/`)).toBe('ok');
});

test('an address that never answers is given up for the next', async () => {
  const { port } = await busyHost('127.0.0.2');
  expect(await get(`http://feed.test:${port}/`, { address: 100 })).toBe('ok');
});

test('a connection that is never made ends at its own timer, and may be retried', async () => {
  const { port } = await busyHost();
  expect(await failureOf(get(`http://127.0.0.1:${port}/`, { connect: 100 }))).toMatchObject({
    message: expect.stringMatching(/Connect Timeout/),
    transient: true,
  });
});

test.each([
  ['before the headers', () => {}, /Headers Timeout/],
  ['within the body', (_, response) => response.write('half'), /cut short: Body Timeout/],
])('silence %s ends at its own timer, and may be retried', async (_, handler, message) => {
  const site = await serve(handler);
  expect(await failureOf(get(site.url, { silence: 1000 }))).toMatchObject({
    message: expect.stringMatching(message),
    transient: true,
  });
});
