// The work that fetching saves, which no caller can see.
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { verifyMetadata } from '../../dist/index.js';
import { inspectHeld, readFeedState } from '../../dist/online/feeds/feed-state.js';
import { fetchFeed } from '../../dist/online/feeds/fetch.js';
import { failureOf } from '../support/cli.js';
import { sha256 } from '../support/hash.js';
import { sending, serve } from '../support/http.js';
import { day, edition, fetchInto, key, newFile, stateFolder } from './upstream.js';

const [FIFTH, SIXTH] = [5, 6].map((number) => edition(number));
const clock = () => new Date(day(11));
const read = (file) => readFileSync(file, 'utf8');
const sidecarOf = (file) => join(stateFolder(file), 'state.json');
const fetchWith = (verify, file, url) =>
  fetchFeed({ url, file, verify, clock, env: {}, retries: 0 });

async function holding(headers = { etag: '"5"' }) {
  const site = await serve(sending(FIFTH, headers));
  const file = newFile();
  await fetchInto(file, site.url);
  return { site, file };
}

test.each([
  ['a newer edition', { etag: '"5"' }, sending(SIXTH), 'download'],
  ['an ETag', { etag: '"5"' }, undefined, 'held copy'],
  ['Last-Modified', { 'last-modified': 'Sat, 05 Jan 2030 00:00:00 GMT' }, undefined, 'held copy'],
  ['the same bytes', {}, undefined, 'download'],
])('after %s, only one document is verified', async (_, headers, handler, verified) => {
  const { site, file } = await holding(headers);
  site.handler = handler ?? site.handler;
  const names = [];
  const verify = (chunks, name) => {
    names.push(name);
    return verifyMetadata(chunks, { trust: [key.certificateFile], clock });
  };
  await fetchWith(verify, file, site.url);
  expect(names).toEqual([verified === 'download' ? site.url : file]);
});

test('a held copy is not hashed again until it is touched', async () => {
  const { file } = await holding();
  const noted = { ...JSON.parse(read(sidecarOf(file))), sha256: 'as noted' };
  writeFileSync(sidecarOf(file), JSON.stringify(noted));
  utimesSync(sidecarOf(file), new Date(), new Date(Date.now() + 60_000));
  expect(inspectHeld(file).sha256).toBe('as noted');
  utimesSync(file, 0, 0);
  expect(inspectHeld(file)).toEqual({ sha256: sha256(FIFTH) });
});

test('there is no state for a file that is absent or was replaced', async () => {
  const { file } = await holding();
  writeFileSync(file, SIXTH);
  expect([readFeedState(file), readFeedState(newFile())]).toEqual([undefined, undefined]);
});

test("a failure of this machine in the caller's verify is not hidden by a fallback", async () => {
  const { site, file } = await holding();
  site.handler = sending(SIXTH);
  const full = new Error('no space');
  expect(await failureOf(fetchWith(() => Promise.reject(full), file, site.url))).toBe(full);
  expect(read(file)).toBe(FIFTH);
});
