import { once } from 'node:events';
import { get } from 'node:http';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { serveRelease } from '../../dist/index.js';
import { fedsign } from '../support/cli.js';
import { currentRelease } from '../support/releases.js';
import { scratch } from '../support/scratch.js';
import { copyRelease, makeCurrent, PLAIN_ID, released } from './releases.js';
import { ask, configurationFor, startServe } from './servers.js';

const LARGE = 32 * 1024 * 1024;

let releases;
beforeAll(async () => {
  releases = scratch();
  const federation = await released([PLAIN_ID], {});
  makeCurrent(
    releases,
    copyRelease(federation.releases, releases, { files: { large: Buffer.alloc(LARGE) } }),
  );
});

test.each(['SIGTERM', 'SIGINT'])(
  'serve listens on loopback, and ends with 0 on %s',
  async (signal) => {
    const { url, stop } = await startServe(releases);
    expect(await stop(signal)).toBe(0);
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/$/);
  },
);

test('serve warns when there is no release yet', async () => {
  const { warnings, stop } = await startServe(scratch());
  await stop();
  expect(warnings).toEqual([expect.stringContaining('There is no release')]);
});

test('a port that is in use is a failure of the environment', async () => {
  const server = await serveRelease({ releases, port: 0 });
  onTestFinished(server.close);
  const args = ['serve', '--json', '--port', new URL(server.url).port];
  const { status, json } = await fedsign(args, { cwd: configurationFor(releases) });
  expect([status, json.error.code]).toEqual([3, 'listen-failed']);
});

test.each(['http', '65536', '1.5'])('--port %s is wrong usage', async (port) => {
  const { status, stderr } = await fedsign(['serve', '--port', port], { cwd: scratch() });
  expect([status, stderr]).toEqual([2, expect.stringContaining('is not a port')]);
});

test('max-age shrinks to the time that the clock leaves', async () => {
  const clock = () => new Date(Date.parse(currentRelease(releases).manifest.validUntil) - 90_000);
  const server = await serveRelease({ releases, port: 0, clock });
  onTestFinished(server.close);
  expect((await ask(server.url, '/all.xml')).headers['cache-control']).toBe('max-age=90');
});

test('closing lets a download finish, and a client that hangs up causes no warning', async () => {
  const warnings = [];
  const server = await serveRelease({
    releases,
    port: 0,
    observer: { warn: (message) => warnings.push(message) },
  });
  const download = async () =>
    (await once(get(`${server.url}large`, { agent: false }), 'response'))[0];
  (await download()).destroy();
  const response = await download();
  const [chunks] = await Promise.all([response.toArray(), server.close()]);
  expect([Buffer.concat(chunks).length, warnings]).toEqual([LARGE, []]);
});

test('closing does not wait for ever on a client that reads nothing', async () => {
  const server = await serveRelease({ releases, port: 0 });
  const [response] = await once(get(`${server.url}large`, { agent: false }), 'response');
  await server.close();
  await expect(response.toArray()).rejects.toThrow('aborted');
});
