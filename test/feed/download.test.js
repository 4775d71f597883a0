import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { decompressed } from '../../dist/core/xml/reader.js';
import { proxyFor } from '../../dist/online/feeds/address.js';
import { save } from '../../dist/online/feeds/download.js';
import { failureOf } from '../support/cli.js';
import { answering, proxyTo, sending, serve, tlsIdentity } from '../support/http.js';
import { edition, fetchInto, newFile, stateFolder } from './upstream.js';

const FEED = edition(5);
const basic = (text) => `Basic ${Buffer.from(text).toString('base64')}`;
const faultOf = (url, options) => failureOf(fetchInto(newFile(), url, options));

test.each([
  ['Content-Encoding: gzip', gzipSync(FEED), { 'content-encoding': 'gzip' }],
  ['a .gz body', gzipSync(FEED), {}],
  ['a .gz body compressed again', gzipSync(gzipSync(FEED)), { 'content-encoding': 'gzip' }],
])('%s is stored decompressed', async (_, body, headers) => {
  const file = newFile();
  await fetchInto(file, (await serve(sending(body, headers))).url);
  expect(readFileSync(file, 'utf8')).toBe(FEED);
});

test('a transient fault is retried', async () => {
  const answers = [answering(503), (request) => request.destroy(), sending(FEED)];
  const site = await serve((request, response) => answers.shift()(request, response));
  expect((await fetchInto(newFile(), site.url, { retries: 2 })).outcome).toBe('updated');
});

test.each([
  ['seconds', { 'retry-after': '1' }],
  [
    "a date by the server's clock",
    { date: 'Sat, 05 Jan 2002 00:00:00 GMT', 'retry-after': 'Sat, 05 Jan 2002 00:00:01 GMT' },
  ],
])('Retry-After in %s is waited out', async (_, headers) => {
  let asked;
  const site = await serve((request, response) => {
    asked ??= performance.now();
    (performance.now() - asked < 990 ? answering(429, headers) : sending(FEED))(request, response);
  });
  expect((await fetchInto(newFile(), site.url, { retries: 1 })).outcome).toBe('updated');
});

test('validators go only to the resource that gave them', async () => {
  const [old, moved] = [
    await serve(sending(FEED, { etag: '"1"' })),
    await serve(sending(edition(6), { etag: '"1"' })),
  ];
  const site = await serve();
  const file = newFile();
  const outcomes = [];
  for (const { url } of [old, old, moved]) {
    site.handler = answering(302, { location: url });
    outcomes.push((await fetchInto(file, site.url)).outcome);
  }
  expect(outcomes).toEqual(['updated', 'unchanged', 'updated']);
  const sent = ({ requests }) =>
    requests.map(({ headers }) => headers['if-none-match'] ?? 'none').join();
  expect([site, old, moved].map(sent)).toEqual(['none,none,none', 'none,"1"', 'none']);
});

test.each([
  [
    'a long Retry-After',
    answering(503, { 'retry-after': '3600' }),
    1,
    /503.*Try again in .*, as it asks/,
  ],
  ['a Retry-After that is no time', answering(503, { 'retry-after': 'soon' }), 2, /in 2 attempts/],
  ['a 500', answering(500), 2, /in 2 attempts.*500/],
  ['a 404', answering(404), 1, /404 Not Found/],
  ['a refused document', sending('<html>'), 1, /HTML page/],
  ['damaged gzip', sending(gzipSync(FEED).subarray(0, 99)), 1, /gzip/],
  ['a redirect loop', answering(302, { location: '/again' }), 6, /more than 5/],
  [
    'a redirect to another scheme',
    answering(302, { location: 'data:,x' }),
    1,
    /not an http or https URL/,
  ],
  ['an announced size over 2 GiB', answering(200, { 'content-length': 2 ** 31 + 1 }), 1, /2 GiB/],
])('%s ends after a bounded number of requests', async (_, handler, requests, message) => {
  const site = await serve(handler);
  expect((await faultOf(site.url, { retries: 1 })).message).toMatch(message);
  expect(site.requests).toHaveLength(requests);
});

test.each([
  ['plain', Buffer.from(FEED)],
  ['gzipped', gzipSync(FEED)],
])('a %s trickle ends at the timeout', async (_, bytes) => {
  const site = await serve((_, response) => {
    let at = 0;
    const timer = setInterval(() => response.write(bytes.subarray(at, ++at)), 50);
    response.on('close', () => clearInterval(timer));
  });
  expect((await faultOf(site.url, { timeout: 'PT1S' })).message).toMatch(
    /did not finish within 1 second/,
  );
});

test('a gzip bomb stops at the limit, before it reaches the disk', async () => {
  const file = newFile();
  const bomb = decompressed(Array(4096).fill(gzipSync(Buffer.alloc(2 ** 20))), 'bomb');
  expect((await failureOf(save(bomb, file, 'bomb', 2 ** 22))).code).toBe('document-too-large');
  expect(statSync(file).size).toBeLessThanOrEqual(2 ** 22);
});

test('credentials go to their own origin alone, and into no message or sidecar', async () => {
  const mirror = await serve(sending(FEED));
  const site = await serve(answering(307, { location: mirror.url }));
  const url = `${site.url.replace('//', '//user:secret%21@')}?token=secret`;
  const file = newFile();
  await fetchInto(file, url);
  expect(site.requests[0]).toMatchObject({
    url: '/feed.xml?token=secret',
    headers: { authorization: basic('user:secret!') },
  });
  expect(mirror.requests[0].headers.authorization).toBeUndefined();
  const texts = [readFileSync(join(stateFolder(file), 'state.json'), 'utf8')];
  for (site.handler of [answering(401), sending('<html>')])
    texts.push((await faultOf(url)).message);
  texts.push((await faultOf(url.replace('http', 'ftp'))).message);
  expect(texts.join()).not.toMatch(/secret|user/);
});

test('a server that no CA vouches for is refused before any request', async () => {
  const site = await serve(sending(FEED), { tls: tlsIdentity() });
  expect((await faultOf(site.url, { retries: 2 })).message).toMatch(
    /feed.xml: TLS.*NODE_EXTRA_CA_CERTS/,
  );
  expect(site.requests).toEqual([]);
});

test.each(['http_proxy', 'HTTP_PROXY'])(
  '%s is used, with its credentials, unless no_proxy says not to',
  async (name) => {
    const site = await serve(sending(FEED));
    const proxy = await proxyTo(site);
    const env = { [name]: `http://user:secret@${proxy.host}` };
    await fetchInto(newFile(), site.url, { env });
    await fetchInto(newFile(), site.url, { env: { ...env, NO_PROXY: 'example.org, 127.0.0.1' } });
    expect(proxy.requests).toMatchObject([
      { url: site.url, headers: { 'proxy-authorization': basic('user:secret') } },
    ]);
    expect(site.requests).toHaveLength(2);
  },
);

test('a proxy that wants a password is named, without the one that it was given', async () => {
  const proxy = await serve(answering(407));
  const { message } = await faultOf(proxy.url, {
    env: { http_proxy: proxy.origin.replace('//', '//user:secret@') },
  });
  expect(message).toContain(`(407) (through the proxy ${proxy.origin})`);
});

test.each([
  ['refuses', (client) => client.end('HTTP/1.1 403 Forbidden\r\n\r\n'), /403/],
  ['hangs up on', (client) => client.end(), /through the proxy/],
  ['ignores', () => {}, /did not finish|Timeout/],
])('a proxy that %s CONNECT is asked once', async (_, onConnect, message) => {
  const site = await serve(sending(FEED));
  const proxy = await proxyTo(site, { onConnect });
  const error = await faultOf(site.url.replace('http', 'https'), {
    env: { https_proxy: proxy.host },
    timeout: 'PT2S',
  });
  expect(error).toMatchObject({ code: 'download-failed', message: expect.stringMatching(message) });
  expect(proxy.requests).toHaveLength(1);
});

test.each([
  ['*', false],
  ['example.org', false],
  ['.EXAMPLE.org', false],
  ['*.example.org', false],
  ['other.test,mds.example.org:443', false],
  ['mds.example.org:8443', true],
  ['ample.org', true],
  ['', true],
])('with no_proxy=%s, whether mds.example.org is proxied is %s', (entries, proxied) => {
  const env = { https_proxy: 'proxy.test:3128', no_proxy: entries };
  expect(proxyFor(new URL('https://mds.example.org/'), env)?.origin).toBe(
    proxied ? 'http://proxy.test:3128' : undefined,
  );
});

test('an empty variable does not hide the one in upper case', () => {
  const proxy = (env) => proxyFor(new URL('https://mds.example.org/'), env)?.host;
  const env = { https_proxy: '', HTTPS_PROXY: 'proxy.test:3128' };
  expect([proxy(env), proxy({ ...env, no_proxy: ' ', NO_PROXY: 'example.org' })]).toEqual([
    'proxy.test:3128',
    undefined,
  ]);
});

test('a proxy setting that cannot be used is an error, and is not repeated', () => {
  const read = () =>
    proxyFor(new URL('http://example.org/'), { http_proxy: 'socks5://user:secret@proxy.test' });
  expect(read).toThrow(/^http_proxy is not an http or https URL\.(?!.*secret)/);
});
