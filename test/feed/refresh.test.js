import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { fedsign } from '../support/cli.js';
import { answering, NO_PROXIES, proxyTo, sending, serve, tlsIdentity } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { day, edition, expiring, key, newFile } from './upstream.js';

const FEED = edition(5);
const read = (file) => readFileSync(file, 'utf8');

function refresh(url, out, flags = [], env = {}) {
  const args = [
    'refresh',
    url,
    '--trust',
    key.certificateFile,
    '--out',
    out,
    '--now',
    day(10),
    ...flags,
  ];
  return fedsign(args, { cwd: dirname(out), env: { ...NO_PROXIES, ...env } });
}

test('a refresh that goes well prints nothing, and warns as the copy nears expiry', async () => {
  const site = await serve(sending(FEED, { etag: '"5"' }));
  const out = newFile();
  expect(await refresh(site.url, out)).toMatchObject({ status: 0, stdout: '', stderr: '' });
  expect(read(out)).toBe(FEED);
  const { status, json } = await refresh(site.url, out, ['--warn-before', 'P10D', '--json']);
  expect(status).toBe(0);
  expect(json).toMatchObject({
    outcome: 'unchanged',
    entities: 1,
    warnings: [expect.stringMatching(/expires in 9 days/)],
  });
});

test.each([
  ['a failed download', 3, () => answering(500)],
  ['a replay', 1, () => sending(edition(4))],
  ['a feed valid for more than 30 days', 1, () => sending(edition(6, { validUntil: day(41) }))],
])('%s exits with %d, and says how long the last good copy lasts', async (_, status, handler) => {
  const site = await serve(handler());
  const out = newFile();
  writeFileSync(out, FEED);
  const result = await refresh(site.url, out, ['--retries', '0']);
  expect(result).toMatchObject({
    status,
    stderr: expect.stringContaining(`expires in 9 days, at ${day(19)}`),
  });
  expect(read(out)).toBe(FEED);
});

test('a feed is trusted by fingerprint, and its expired entities are reported', async () => {
  const site = await serve(
    sending(edition(5, { entities: [expiring('a', 9), expiring('b', 11)] })),
  );
  const out = newFile();
  writeFileSync(out, edition(4));
  const args = [
    'refresh',
    site.url,
    '--trust',
    `sha256:${key.fingerprint}`,
    '--out',
    out,
    '--now',
    day(10),
    '--json',
  ];
  expect((await fedsign(args, { env: NO_PROXIES })).json).toMatchObject({
    outcome: 'updated',
    entities: 2,
    expiredEntities: 1,
    warnings: [expect.stringMatching(/1 expired entity of 2/)],
  });
});

test('the command runs once for each new copy, and again after it has failed', async () => {
  const site = await serve(sending(FEED, { etag: '"5"' }));
  const out = newFile();
  const flags = [
    '--json',
    '--on-change',
    'echo "$FEDSIGN_FILE" >> runs; echo "not ready"; test -e ready',
  ];
  const failed = await refresh(site.url, out, flags);
  expect(failed).toMatchObject({
    status: 3,
    json: { outcome: 'updated', error: { code: 'command-failed', details: ['not ready'] } },
  });
  writeFileSync(`${dirname(out)}/ready`, '');
  expect((await refresh(site.url, out, flags)).json).toMatchObject({
    ok: true,
    outcome: 'unchanged',
    commandRan: true,
  });
  expect((await refresh(site.url, out, flags)).json).toMatchObject({ ok: true, commandRan: false });
  site.handler = sending(edition(6));
  expect((await refresh(site.url, out, flags)).json).toMatchObject({ ok: true, commandRan: true });
  expect(read(`${dirname(out)}/runs`)).toBe(`${out}\n`.repeat(3));
});

test('HTTPS works under a private CA, directly and through a proxy, and never drops to HTTP', async () => {
  const tls = tlsIdentity();
  const site = await serve(sending(FEED), { tls });
  const proxy = await proxyTo(site);
  const env = { NODE_EXTRA_CA_CERTS: tls.certificateFile };
  expect(await refresh(site.url, newFile(), [], env)).toMatchObject({ status: 0, stderr: '' });
  expect(await refresh(site.url, newFile(), [], { ...env, HTTPS_PROXY: proxy.host })).toMatchObject(
    {
      status: 0,
      stderr: '',
    },
  );
  expect(proxy.requests).toMatchObject([{ method: 'CONNECT', url: new URL(site.url).host }]);
  const unchecked = {
    NODE_EXTRA_CA_CERTS: undefined,
    NODE_TLS_REJECT_UNAUTHORIZED: '0',
    https_proxy: proxy.host,
  };
  expect(await refresh(site.url, newFile(), [], unchecked)).toMatchObject({
    status: 3,
    stderr: expect.stringMatching(/TLS: self/),
  });
  const plain = await serve(sending(FEED));
  site.handler = answering(301, { location: plain.url });
  expect((await refresh(site.url, newFile(), [], env)).stderr).toMatch(
    /redirects from https to http:/,
  );
  expect(plain.requests).toEqual([]);
});

test.each([
  ['--timeout', '30'],
  ['--retries', 'many'],
  ['--warn-before', '2d'],
])('%s %s is wrong usage, and nothing is fetched', async (flag, value) => {
  const site = await serve(sending(FEED));
  const out = newFile();
  expect(await refresh(site.url, out, [flag, value])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(flag),
  });
  expect([site.requests, existsSync(out)]).toEqual([[], false]);
});

test('the certificate that a feed is verified with is never written over', async () => {
  const { certificateFile, pem } = softwareKey();
  const { status, stderr } = await fedsign([
    'refresh',
    (await serve()).url,
    '--trust',
    certificateFile,
    '--out',
    certificateFile,
  ]);
  expect([status, stderr, readFileSync(certificateFile, 'utf8')]).toEqual([
    2,
    expect.stringMatching(/is verified with/),
    pem,
  ]);
});
