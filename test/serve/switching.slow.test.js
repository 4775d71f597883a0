import { readFileSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { sp } from '../support/entities.js';
import { currentRelease } from '../support/releases.js';
import { scratch } from '../support/scratch.js';
import { copyRelease, fileFor, makeCurrent, PLAIN_ID, queryFor, released } from './releases.js';
import { ask, SERVERS } from './servers.js';

const QUERY = queryFor(PLAIN_ID);
const FILE = fileFor(PLAIN_ID);

let original;
beforeAll(async () => {
  original = await released([PLAIN_ID, 'urn:example:other']);
});

describe.each(SERVERS)('%s', (_name, start) => {
  async function serving(releases = scratch()) {
    const server = await start(releases);
    onTestFinished(() => server.stop());
    const copy = (changes) => copyRelease(original.releases, releases, changes);
    const publish = (changes) => {
      const folder = copy(changes);
      makeCurrent(releases, folder);
      return folder;
    };
    return { releases, copy, publish, get: (path, headers) => ask(server.url, path, headers) };
  }

  test('answers for a lone entity without a group, and follows a new release without a restart', async () => {
    const federation = await released([PLAIN_ID]);
    const { get } = await serving(federation.releases);
    const before = await get('/entities');
    expect(before.body).toEqual(federation.bytesOf(FILE));
    expect((await get(queryFor('urn:example:new'))).status).toBe(404);
    federation.write({ 'entities/new.xml': sp('new', { entityID: 'urn:example:new' }) });
    await federation.publish();
    expect((await get(queryFor('urn:example:new'))).status).toBe(200);
    expect((await get('/entities', { 'if-none-match': before.headers.etag })).body).toEqual(
      federation.bytesOf('all.xml'),
    );
  });

  test('tells apart two releases of one second whose files have the same time and size', async () => {
    const { get, publish } = await serving();
    const { history } = currentRelease(original.releases).manifest;
    utimesSync(join(publish({ files: { [FILE]: 'one' } }), FILE), 1e9, 1e9);
    const { headers } = await get(QUERY);
    const second = { id: 'second', history: [...history, { ...history.at(-1), id: 'second' }] };
    utimesSync(join(publish({ ...second, files: { [FILE]: 'two' } }), FILE), 1e9, 1e9);
    for (const condition of [
      { 'if-none-match': headers.etag },
      { 'if-modified-since': headers['last-modified'] },
    ])
      expect((await get(QUERY, condition)).body.toString()).toBe('two');
  });

  test('answers 503, never 404, until there is a release that it can read', async () => {
    const { get, publish } = await serving();
    const none = await get(QUERY);
    expect([none.status, none.headers['cache-control']]).toEqual([503, 'no-store']);
    publish({ id: 'damaged', files: { 'release.json': '{' } });
    expect((await get(QUERY)).status).toBe(503);
    publish();
    expect((await get(QUERY)).status).toBe(200);
  });

  test('takes max-age from cacheDuration, and lets nothing be kept past validUntil', async () => {
    const { get, publish } = await serving();
    publish({ id: 'odd', cacheDuration: 'P1DT1M1S' });
    expect((await get(QUERY)).headers['cache-control']).toBe('max-age=86461');
    publish({ id: 'expired', validUntil: '2020-01-01T00:00:00Z' });
    expect((await get(QUERY)).headers['cache-control']).toBe('max-age=0');
  });

  test('has no /entities without mdq, and compresses an aggregate that has no twin', async () => {
    const { get, publish } = await serving();
    rmSync(join(publish({ mdq: undefined, mdqTrees: undefined }), 'all.xml.gz'));
    expect((await get('/entities')).status).toBe(404);
    const { headers, body } = await get('/all.xml', { 'accept-encoding': 'gzip' });
    expect([headers['content-encoding'], body]).toEqual(['gzip', original.bytesOf('all.xml')]);
  });

  test('follows no link out of the release, and hides dot files', async () => {
    const { get, publish } = await serving();
    const folder = publish({ files: { '.hidden': 'secret' } });
    const outside = scratch({ 'secret.txt': 'secret' });
    symlinkSync(outside, join(folder, 'outside'));
    for (const name of ['link.txt', 'SHA256SUMS.gz'])
      symlinkSync(join(outside, 'secret.txt'), join(folder, name));
    for (const path of ['/outside/secret.txt', '/link.txt', '/.hidden'])
      expect((await get(path)).status).toBe(404);
    expect((await get('/SHA256SUMS', { 'accept-encoding': 'gzip' })).body).toEqual(
      original.bytesOf('SHA256SUMS'),
    );
  });

  test('loses no request and cuts no file short while releases are switched and removed', async () => {
    const { get, copy, releases } = await serving();
    const contents = new Map();
    const folders = Array.from({ length: 40 }, (_, index) => {
      const id = `r${index}`;
      const folder = copy({
        id,
        files: { 'all.xml': `${id} `.repeat(100_000), [FILE]: `${id} `.repeat(1000) },
      });
      rmSync(join(folder, 'all.xml.gz'));
      contents.set(id, {
        '/entities': readFileSync(join(folder, 'all.xml')),
        [QUERY]: readFileSync(join(folder, FILE)),
      });
      return folder;
    });
    makeCurrent(releases, folders[0]);
    const agent = new Agent({ keepAlive: true });
    const seen = new Set();
    const wrong = [];
    let answered = 0;
    const client = async (_, number) => {
      const path = number % 4 === 0 ? '/entities' : QUERY;
      for (let round = 0; round < 200; round++) {
        const { status, headers, body } = await get(path, {
          agent,
          'accept-encoding': round % 2 ? 'gzip' : 'identity',
        });
        const id = /r\d+/.exec(headers.etag)?.[0];
        if (status !== 200 || !body.equals(contents.get(id)[path]))
          wrong.push({ path, status, id });
        seen.add(id);
        const step = ++answered / 40;
        if (!folders[step]) continue;
        makeCurrent(releases, folders[step]);
        await rm(folders[step - 1], { recursive: true });
      }
    };
    await Promise.all(Array.from({ length: 8 }, client)).finally(() => agent.destroy());
    expect([wrong, seen.size]).toEqual([[], folders.length]);
  });
});
