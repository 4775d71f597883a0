import { readFileSync, writeFileSync } from 'node:fs';
import * as tls from 'node:tls';
import { expect, test, vi } from 'vitest';
import { fetchFeed } from '../../dist/online/feeds/fetch.js';
import { failureOf } from '../support/cli.js';
import { answering, sending, serve, tlsIdentity } from '../support/http.js';
import { newFile } from './upstream.js';

const identity = tlsIdentity();
// NODE_EXTRA_CA_CERTS is read only when Node starts.
const { connect } = tls.default;
vi.spyOn(tls.default, 'connect').mockImplementation((options) =>
  connect({ ...options, ca: identity.cert }),
);

const textOf = (chunks) => Buffer.concat([...chunks]).toString();

function fetchUnsigned(file, url) {
  const verify = async (chunks, _name, open) => ({
    document: { entities: 1 },
    readings: [textOf(chunks), textOf(open())],
  });
  return fetchFeed({
    url,
    file,
    verify,
    unsigned: true,
    clock: () => new Date(),
    env: {},
    retries: 0,
  });
}

test('an unsigned export can be read twice, and is fallen back on only as its own address supplied it', async () => {
  const site = await serve(sending('export'), { tls: identity });
  const file = newFile();
  expect(await fetchUnsigned(file, site.url)).toMatchObject({
    outcome: 'updated',
    verified: { readings: ['export', 'export'] },
  });
  site.handler = answering(503);
  expect((await fetchUnsigned(file, site.url)).outcome).toBe('fallback');
  expect((await failureOf(fetchUnsigned(file, `${site.origin}/other.xml`))).code).toBe(
    'download-failed',
  );
  writeFileSync(file, 'edited');
  expect((await failureOf(fetchUnsigned(file, site.url))).code).toBe('download-failed');
});

test('it is never fetched over HTTP, by its address or by a redirect', async () => {
  const plain = await serve(sending('forged'));
  const site = await serve(sending('export'), { tls: identity });
  const file = newFile();
  await fetchUnsigned(file, site.url);
  site.handler = answering(302, { location: plain.url });
  expect((await fetchUnsigned(file, site.url)).problem.message).toMatch(/redirects from https/);
  expect((await failureOf(fetchUnsigned(file, plain.url))).code).toBe('usage');
  expect([plain.requests, readFileSync(file, 'utf8')]).toEqual([[], 'export']);
});
