import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { answering, sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { day, edition, expiring, fetchInto, newFile, stateFolder } from './upstream.js';

const [FOURTH, FIFTH, SIXTH] = [4, 5, 6].map((number) => edition(number));
const stranger = softwareKey();
const read = (file) => fs.readFileSync(file, 'utf8');
const sidecarOf = (file) => join(stateFolder(file), 'state.json');
const stateOf = (file) => JSON.parse(read(sidecarOf(file)));

async function holding(body = FIFTH, headers = { etag: '"5"' }, options = {}) {
  const site = await serve(sending(body, headers));
  const file = newFile();
  expect((await fetchInto(file, site.url, options)).outcome).toBe('updated');
  return { site, file };
}

test('a newer edition replaces the held copy', async () => {
  const { site, file } = await holding();
  site.handler = sending(SIXTH);
  expect(await fetchInto(file, site.url, { now: day(11) })).toMatchObject({
    outcome: 'updated',
  });
  expect(read(file)).toBe(SIXTH);
  expect(stateOf(file)).toMatchObject({
    checkedAt: day(11),
    fetchedAt: day(11),
    createdAt: day(6),
    validUntil: day(20),
  });
});

test.each([
  ['an ETag', { etag: '"5"' }, true],
  ['Last-Modified', { 'last-modified': 'Sat, 05 Jan 2030 00:00:00 GMT' }, true],
  ['the same bytes', {}, false],
])('%s leaves the held copy untouched', async (_, headers, conditional) => {
  const { site, file } = await holding(FIFTH, headers);
  const { ino } = fs.statSync(file);
  const result = await fetchInto(file, site.url, { now: day(11) });
  expect(result).toMatchObject({ outcome: 'unchanged' });
  const asked = site.requests[1].headers;
  expect('if-none-match' in asked || 'if-modified-since' in asked).toBe(conditional);
  expect(fs.statSync(file).ino).toBe(ino);
  expect(stateOf(file)).toMatchObject({ checkedAt: day(11), fetchedAt: day(10) });
});

test.each([
  ['a 500', 'download-failed', () => answering(500)],
  ['a hang', 'download-failed', () => () => {}],
  [
    'a truncated body',
    'download-failed',
    () => (_, response) =>
      response
        .writeHead(200, { 'content-length': 99_999 })
        .write(SIXTH.slice(0, 900), () => response.destroy()),
  ],
  ['half a document', 'not-well-formed', () => sending(SIXTH.slice(0, 900))],
  ['an empty body', 'not-well-formed', () => sending('')],
  ['a login page', 'html-page', () => sending('<html>')],
  ['a wrong key', 'untrusted-signature', () => sending(edition(6, { signer: stranger }))],
  ['an altered feed', 'digest-mismatch', () => sending(SIXTH.replace('/acs', '/evil'))],
  ['an expired feed', 'expired', () => sending(edition(6, { validUntil: day(9) }))],
  ['an over-long feed', 'validity-too-long', () => sending(edition(6, { validUntil: day(99) }))],
  ['a replay', 'older-document', () => sending(FOURTH)],
  [
    'an earlier creation with a later expiry',
    'older-document',
    () => sending(edition(4, { validUntil: day(25) })),
  ],
  [
    'an earlier expiry with no creation time',
    'older-document',
    () => sending(edition(4, { createdAt: undefined })),
  ],
  [
    'a feed with no live entity',
    'source-empty',
    () => sending(edition(6, { entities: [expiring('a', 9)] })),
  ],
  ['a feed with no entities', 'source-empty', () => sending(edition(6, { entities: [] }))],
])('%s falls back on the held copy, with %s', async (_, code, handler) => {
  const { site, file } = await holding();
  site.handler = handler();
  const result = await fetchInto(file, site.url, { now: day(11), timeout: 'PT2S' });
  expect(result).toMatchObject({
    outcome: 'fallback',
    problem: { code },
    document: { createdAt: day(5) },
  });
  expect(read(file)).toBe(FIFTH);
  expect(stateOf(file).checkedAt).toBe(day(10));
  expect(fs.readdirSync(stateFolder(file))).toEqual(['state.json']);
});

test('a later creation wins, though it expires sooner', async () => {
  const { site, file } = await holding();
  site.handler = sending(edition(6, { validUntil: day(12) }));
  expect((await fetchInto(file, site.url)).outcome).toBe('updated');
});

test.each([
  ['is missing', (file) => fs.rmSync(file), /no earlier copy/],
  ['has expired', () => ({ now: day(19) }), /expired/],
  [
    'is under a key that is no longer trusted',
    () => ({ trust: stranger }),
    /not signed by a trusted key/,
  ],
  [
    'was altered',
    (file) => fs.writeFileSync(file, FIFTH.replace('/acs', '/evil')),
    /changed after/,
  ],
])('a failed download is an error when the held copy %s', async (_, spoil, reason) => {
  const { site, file } = await holding();
  site.handler = answering(503);
  const error = await failureOf(fetchInto(file, site.url, spoil(file)));
  expect(error).toMatchObject({
    code: 'download-failed',
    details: [expect.stringMatching(reason)],
  });
});

test('an expired held copy still bars an older edition, with no sidecar and from another address', async () => {
  const { site, file } = await holding();
  fs.rmSync(stateFolder(file), { recursive: true });
  site.handler = sending(edition(4, { validUntil: day(28) }));
  expect((await failureOf(fetchInto(file, `${site.origin}/mirror`, { now: day(20) }))).code).toBe(
    'older-document',
  );
  expect(read(file)).toBe(FIFTH);
});

test('so does one whose entities have all expired', async () => {
  const { site, file } = await holding(edition(5, { entities: [expiring('a', 11)] }));
  site.handler = sending(FOURTH);
  expect((await failureOf(fetchInto(file, site.url, { now: day(12) }))).code).toBe(
    'older-document',
  );
});

test('a copy under a key that is no longer trusted bars nothing, and its 304 is not believed', async () => {
  const { site, file } = await holding(
    edition(9, { signer: stranger }),
    { etag: '"5"' },
    { trust: stranger },
  );
  site.handler = sending(FIFTH, { etag: '"5"' });
  expect((await fetchInto(file, site.url)).outcome).toBe('updated');
  expect(site.requests.map(({ headers }) => headers['if-none-match'])).toEqual([
    undefined,
    '"5"',
    undefined,
  ]);
  expect(read(file)).toBe(FIFTH);
});

test('a 304 does not keep an expired copy in use', async () => {
  const { site, file } = await holding();
  expect((await failureOf(fetchInto(file, site.url, { now: day(20) }))).code).toBe('expired');
  site.handler = answering(304);
  expect((await failureOf(fetchInto(file, site.url, { now: day(20) }))).code).toBe(
    'download-failed',
  );
});

test.each([
  ['a missing sidecar', (file) => fs.rmSync(sidecarOf(file))],
  ['a sidecar cut short', (file) => fs.truncateSync(sidecarOf(file), 40)],
  [
    'a sidecar with an impossible header',
    (file) =>
      fs.writeFileSync(sidecarOf(file), read(sidecarOf(file)).replace('"etag": "', '$&\\n')),
  ],
  ['a crash between the copy and its sidecar', (file) => fs.writeFileSync(file, FOURTH)],
  ['a damaged copy', (file) => fs.writeFileSync(file, 'rubbish')],
  ['a changed address', () => '?edition=2'],
])('%s leads to a full download', async (_, spoil) => {
  const { site, file } = await holding();
  const { problem } = await fetchInto(file, site.url + (spoil(file) ?? ''));
  expect([problem, site.requests[1].headers['if-none-match'], read(file)]).toEqual([
    undefined,
    undefined,
    FIFTH,
  ]);
  expect(stateOf(file).createdAt).toBe(day(5));
});

test('a slow run that brings an older edition cannot overwrite a newer one', async () => {
  const file = newFile();
  const fast = await serve(sending(SIXTH));
  let rival;
  const slow = await serve(async (_, response) => {
    rival = await failureOf(fetchInto(file, fast.url));
    response.end(FIFTH);
  });
  await fetchInto(file, slow.url);
  expect(rival.code).toBe('locked');
  expect((await fetchInto(file, fast.url)).outcome).toBe('updated');
});

test('feeds that share a folder are fetched side by side', async () => {
  const site = await serve(sending(FIFTH));
  const file = newFile();
  const results = await Promise.all([file, `${file}2`].map((path) => fetchInto(path, site.url)));
  expect(results.map(({ outcome }) => outcome)).toEqual(['updated', 'updated']);
});

test('the new copy keeps the mode of the old, and a link to it stays a link', async () => {
  const { site, file } = await holding();
  const link = join(dirname(file), 'link.xml');
  fs.symlinkSync(file, link);
  fs.chmodSync(file, 0o664);
  site.handler = sending(SIXTH);
  await fetchInto(link, site.url);
  expect([fs.statSync(file).mode & 0o777, fs.lstatSync(link).isSymbolicLink(), read(file)]).toEqual(
    [0o664, true, SIXTH],
  );
});
