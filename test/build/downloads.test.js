import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { federationStatus } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { group, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { answering, NO_PROXIES, sending, serve, tlsIdentity } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';
import { id, importing, REGISTRAR as registrar } from './imports.js';

const DAY = 86_400_000;
const NOW = Date.parse('2030-01-10T00:00:00Z');
const key = softwareKey();
const feed = (label, options, signer = key) =>
  signedFeed([sp(label, { registrar })], signer, {
    createdAt: NOW,
    validUntil: NOW + 5 * DAY,
    ...options,
  });

async function subscribed(handler) {
  const site = await serve(handler);
  const it = await importing(
    {},
    { url: site.url, trust: [key.certificateFile], timeout: 'PT1S', retries: 0 },
    { now: NOW },
  );
  return { site, it, build: () => it.build({ env: {} }) };
}

const FAULTS = {
  'a 500': () => answering(500),
  'a hang': () => () => {},
  'a truncated body': () => (_, response) =>
    response
      .writeHead(200, { 'content-length': 99_999 })
      .write(feed('new').slice(0, 3000), () => response.destroy()),
  'a wrong key': () => sending(feed('new', {}, softwareKey())),
  'an expired feed': () => sending(feed('new', { validUntil: NOW - 1000 })),
  'a feed that is valid for years': () => sending(feed('new', { validUntil: NOW + 999 * DAY })),
  'an error page': () => sending('<html><body>Down for maintenance</body></html>'),
};

describe.each(Object.keys(FAULTS))('%s', (fault) => {
  test('stops the build if no copy is held', async () => {
    const { it, build } = await subscribed(FAULTS[fault]());
    expect([1, 3]).toContain((await failureOf(build())).exitCode);
    expect(existsSync(it.request)).toBe(false);
  });

  test('falls back loudly on the last verified copy, and only until that expires', async () => {
    const { site, it, build } = await subscribed(sending(feed('held')));
    await build();
    site.handler = FAULTS[fault]();
    it.now += DAY;
    await build();
    expect(it.requested()).toEqual([id('held'), id('own')]);
    expect(it.warnings.at(-1)).toMatch(/source imports is NOT FRESH.*until 2030-01-15T00:00:00Z/);
    expect(it.read('request/index.html')).toContain('NOT FRESH');
    it.now += 4 * DAY;
    expect([1, 3]).toContain((await failureOf(build())).exitCode);
  });
});

test('a replayed feed does not replace a newer one', async () => {
  const { site, it, build } = await subscribed(sending(feed('held')));
  await build();
  site.handler = sending(feed('replayed', { createdAt: NOW - DAY }));
  await build();
  expect(it.requested()).toEqual([id('held'), id('own')]);
  expect(it.warnings.at(-1)).toMatch(/NOT FRESH.*older/);
});

test('an unchanged feed is not downloaded again, and gives the same request', async () => {
  const { site, it, build } = await subscribed(sending(feed('held'), { etag: '"1"' }));
  const [first, second] = [await build(), await build()];
  expect(site.requests.map(({ headers }) => headers['if-none-match'])).toEqual([undefined, '"1"']);
  expect([second.hash, it.warnings]).toEqual([first.hash, []]);
});

test('status tells how old our copy is, and when it is about to expire', async () => {
  const { it, build } = await subscribed(sending(feed('held')));
  expect((await federationStatus(it.options)).actions[1]).toMatch(
    /no verified copy of the source imports/,
  );
  await build();
  await it.sign();
  await it.release();
  expect(await federationStatus(it.options)).toMatchObject({
    actions: [],
    feeds: [{ name: 'imports', validUntil: '2030-01-15T00:00:00Z' }],
  });
  it.now += 2 * DAY;
  expect((await federationStatus({ ...it.options, maxFeedAge: 'P1D' })).actions).toEqual([
    expect.stringMatching(/last confirmed 2 days ago/),
  ]);
  it.now += 2.5 * DAY;
  expect((await federationStatus(it.options)).actions).toEqual([
    expect.stringMatching(/copy of imports expires in 12 hours/),
  ]);
});

test('a feed may be pinned by the fingerprint of its key', async () => {
  const site = await serve(sending(feed('other', {}, softwareKey())));
  const source = { url: site.url, trust: [`sha256:${key.fingerprint}`] };
  const it = await importing({}, source, { now: NOW });
  expect((await failureOf(it.build({ env: {} }))).code).toBe('untrusted-signature');
  site.handler = sending(feed('pinned'));
  const { built } = await it.publish();
  expect(it.published()).toContain(id('pinned'));
  expect(built.sources[1].signed).toEqual({
    keyFingerprint: key.fingerprint,
    createdAt: '2030-01-10T00:00:00Z',
    validUntil: '2030-01-15T00:00:00Z',
  });
});

describe("a registry's unsigned export", () => {
  const exported = { name: 'registry', kind: 'registry', unsigned: true, retries: 0 };

  test('is taken over HTTPS, and its last good copy outlasts a bad one', async () => {
    const tls = tlsIdentity();
    const site = await serve(sending(group([sp('a'), sp('b')])), { tls });
    const it = await federation({ configuration: { sources: [{ ...exported, url: site.url }] } });
    expect((await failureOf(it.build({ env: {} }))).code).toBe('download-failed');
    // Node reads further certificate authorities only when it starts.
    const env = { ...NO_PROXIES, NODE_EXTRA_CA_CERTS: tls.certificateFile };
    const build = () => it.cli(['build', '--out', 'request'], env);
    expect(await build()).toMatchObject({
      status: 0,
      stderr: expect.not.stringMatching(/NOT FRESH/),
    });
    expect(it.requested()).toEqual([id('a'), id('b')]);
    for (const body of [
      group([sp('a'), sp('c')]).slice(0, -40),
      group([sp('c')], 'validUntil="2001-01-01T00:00:00Z"'),
    ]) {
      site.handler = sending(body);
      expect(await build()).toMatchObject({
        status: 0,
        stderr: expect.stringMatching(/NOT FRESH/),
      });
      expect(it.requested()).toEqual([id('a'), id('b')]);
    }
  });

  test('must be a registry, at an https address, with no trust beside it', async () => {
    const it = await federation();
    const url = 'https://registry.example.org/export.xml';
    for (const [source, message] of [
      [{ url, kind: 'import' }, /never taken unsigned/],
      [{ url: url.replace('https', 'http') }, /needs an https url/],
      [{ path: 'entities' }, /needs an https url/],
      [{ url, trust: key.certificateFile }, /both unsigned and trust/],
      [{ url, unsigned: false }, /needs trust .* or unsigned: true/],
    ]) {
      it.configure({ sources: [{ ...exported, ...source }] });
      await expect(it.build()).rejects.toThrow(message);
    }
  });
});
