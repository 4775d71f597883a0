import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { readUptake, serveRelease } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { currentRelease } from '../support/releases.js';
import { scratch } from '../support/scratch.js';
import { copyRelease, makeCurrent, PLAIN_ID, queryFor, released } from './releases.js';
import { ask, configurationFor, SERVERS } from './servers.js';

/** More than the sockets' buffers hold, so that the server notices a client that hangs up. */
const LARGE = 32 * 1024 * 1024;

const releases = scratch();
beforeAll(async () => {
  const { releases: from } = await released([PLAIN_ID], { mdq: { aggregate: 'all' } });
  makeCurrent(releases, copyRelease(from, releases, { files: { 'all.xml': Buffer.alloc(LARGE) } }));
});

test.each(SERVERS)('%s logs what uptake needs, in the same form', async (_name, start) => {
  const server = await start(releases);
  onTestFinished(() => server.stop());
  const { id } = currentRelease(releases).manifest;
  const query = (member, headers) =>
    ask(server.url, `${queryFor(PLAIN_ID)}?member=${member}`, headers);
  const { sent, headers } = await query('plain', { 'user-agent': 'a "b" \\ \xe9' });
  await query('gzip', { 'accept-encoding': 'gzip' });
  await query('unchanged', { 'if-none-match': headers.etag });
  await query('matching', { 'if-match': headers.etag });
  await query('refused', { accept: 'text/html' });
  const [download] = await once(
    get(`${server.url}all.xml?member=gone`, { agent: false }),
    'response',
  );
  download.destroy();
  const lines = () => readFileSync(server.accessLog, 'utf8').trimEnd().split('\n');
  await expect.poll(() => lines().length, { timeout: 30_000 }).toBe(6);

  expect(
    lines()
      .find((line) => line.includes('=plain'))
      .replace(/\[.*?\]/, '[]'),
  ).toBe(
    `127.0.0.1 - - [] "GET ${queryFor(PLAIN_ID)}?member=plain HTTP/1.1" 200 ${sent.length} "-" "a \\x22b\\x22 \\x5C \\xE9" etag="\\x22${id}\\x22" completed=OK`,
  );
  const configuration = join(configurationFor(releases), 'fedsign.yaml');
  const { clients, neverFetched } = await readUptake({ configuration, logs: [server.accessLog] });
  expect(clients.map(({ member, release, knownBy }) => [member, release, knownBy]).sort()).toEqual(
    ['gzip', 'matching', 'plain', 'unchanged'].map((member) => [member, id, 'etag']),
  );
  expect(neverFetched.map(({ member, lastFailure }) => [member, lastFailure.problem])).toEqual([
    ['gone', 'cut short'],
    ['refused', 'status 406'],
  ]);
});

test('serve keeps no log among the releases, and says at once that it cannot write one', async () => {
  const codeFor = async (accessLog) =>
    (await failureOf(serveRelease({ releases, port: 0, accessLog }))).code;
  expect(await codeFor(join(releases, 'current/access.log'))).toBe('usage');
  expect(await codeFor(join(scratch(), 'absent/access.log'))).toBe('file-missing');
});
