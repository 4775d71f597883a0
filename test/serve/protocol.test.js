import { connect } from 'node:net';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sha1 } from '../support/hash.js';
import { ENTITY_IDS, fileFor, PLAIN_ID, queryFor, released } from './releases.js';
import { ask, SERVERS } from './servers.js';

const METADATA = 'application/samlmetadata+xml';
const TEXT = 'text/plain; charset=utf-8';
const QUERY = queryFor(PLAIN_ID);
const HASH = sha1(PLAIN_ID);

let federation;
beforeAll(async () => {
  federation = await released();
});

describe.each(SERVERS)('%s', (_name, start) => {
  let server;
  beforeAll(async () => {
    server = await start(federation.releases);
  });
  afterAll(() => server?.stop());

  test.each([
    ...ENTITY_IDS.map((id) => [queryFor(id), fileFor(id), METADATA, 21600]),
    [
      '/entities/https%3a%2f%2fsp.example.org%2fa+b',
      fileFor('https://sp.example.org/a+b'),
      METADATA,
      21600,
    ],
    [`/entities/{sha1}${HASH}`, fileFor(PLAIN_ID), METADATA, 21600],
    [`/entities/%7Bsha1%7D${HASH}?ignored`, fileFor(PLAIN_ID), METADATA, 21600],
    [`/${fileFor(PLAIN_ID)}`, fileFor(PLAIN_ID), METADATA, 21600],
    [`/${QUERY}`, fileFor(PLAIN_ID), METADATA, 21600],
    ['//entities', 'all.xml', METADATA, 21600],
    ['/entities', 'all.xml', METADATA, 21600],
    ['/all.xml', 'all.xml', METADATA, 21600],
    ['/', 'index.html', 'text/html; charset=utf-8', 60],
    ['/discovery.json', 'discovery.json', 'application/json', 60],
    ['/SHA256SUMS', 'SHA256SUMS', TEXT, 60],
    ['/trust/bundle.pem', 'trust/bundle.pem', TEXT, 60],
    ['/trust/all.shibboleth-sp.xml', 'trust/all.shibboleth-sp.xml', TEXT, 60],
  ])('answers %s, plain and gzipped, and then with 304', async (path, file, type, seconds) => {
    for (const encoding of ['identity', 'gzip']) {
      const { status, headers, body } = await ask(server.url, path, {
        'accept-encoding': encoding,
      });
      const caching = {
        'cache-control': `max-age=${seconds}`,
        vary: 'Accept-Encoding',
        etag: headers.etag,
      };
      expect([status, headers['content-encoding'] ?? 'identity']).toEqual([200, encoding]);
      expect(headers).toMatchObject({
        ...caching,
        'content-type': type,
        'x-content-type-options': 'nosniff',
      });
      expect(headers.etag).toMatch(/^(W\/)?"[^"]+"$/);
      expect(body.equals(federation.bytesOf(file))).toBe(true);
      const again = await ask(server.url, path, {
        'accept-encoding': encoding,
        'if-none-match': `"x", ${headers.etag}`,
      });
      expect([again.status, again.sent.length]).toEqual([304, 0]);
      expect(again.headers).toMatchObject(caching);
    }
  });

  test('gives an entity as a bare EntityDescriptor, in which a browser may run nothing', async () => {
    const { body, headers } = await ask(server.url, QUERY);
    expect(body.toString()).toMatch(/^(<\?xml[^>]*>\s*)?<md:EntityDescriptor /);
    expect(headers['content-security-policy']).toBe("default-src 'none'");
  });

  test('has every file that the page links to', async () => {
    const page = (await ask(server.url, '/')).body.toString();
    const links = [...page.matchAll(/<a href="([^#"]+)"/g)].map((match) => match[1]);
    expect(links).toEqual(
      expect.arrayContaining(['all.xml.gz', 'discovery.json', 'trust/all.pysaml2.py']),
    );
    for (const link of links)
      expect([link, (await ask(server.url, `/${link}`)).status]).toEqual([link, 200]);
  });

  test('sends the gzip twin as it is, as an encoding or as a file', async () => {
    const encoded = await ask(server.url, '/entities', { 'accept-encoding': 'br, GZIP;q=0.5' });
    const file = await ask(server.url, '/all.xml.gz', { 'accept-encoding': 'gzip' });
    expect([encoded.sent, file.body]).toEqual([
      federation.bytesOf('all.xml.gz'),
      federation.bytesOf('all.xml.gz'),
    ]);
    expect(file.headers['content-type']).toBe('application/gzip');
  });

  test('does not compress for a client that declines gzip', async () => {
    const { sent } = await ask(server.url, QUERY, { 'accept-encoding': 'gzip;q=0' });
    expect(sent).toEqual(federation.bytesOf(fileFor(PLAIN_ID)));
  });

  test('answers HEAD with the length and no body', async () => {
    const { headers, sent } = await ask(server.url, '/all.xml', { method: 'HEAD' });
    expect([Number(headers['content-length']), sent.length]).toEqual([
      federation.bytesOf('all.xml').length,
      0,
    ]);
  });

  test('honours If-Modified-Since, unless an ETag says otherwise', async () => {
    const since = { 'if-modified-since': (await ask(server.url, QUERY)).headers['last-modified'] };
    expect((await ask(server.url, QUERY, since)).status).toBe(304);
    expect((await ask(server.url, QUERY, { ...since, 'if-none-match': '"other"' })).status).toBe(
      200,
    );
  });

  test.each(['identity', 'gzip'])(
    'sends the file if If-Match or If-Unmodified-Since is met, and else a 412 that is not kept (%s)',
    async (encoding) => {
      const get = (condition) =>
        ask(server.url, QUERY, { 'accept-encoding': encoding, ...condition });
      const plain = await get();
      const { etag, 'last-modified': modified } = plain.headers;
      for (const condition of [
        { 'if-match': `"x", ${etag}` },
        { 'if-match': '*' },
        { 'if-unmodified-since': modified },
        { 'if-unmodified-since': 'no date' },
      ]) {
        const { status, headers, body } = await get(condition);
        expect([status, body], JSON.stringify(condition)).toEqual([200, plain.body]);
        expect(headers).toEqual({ ...plain.headers, date: headers.date });
      }
      for (const condition of [
        { 'if-match': '"other"' },
        { 'if-unmodified-since': 'Wed, 01 Jan 2020 00:00:00 GMT' },
      ]) {
        const { status, headers } = await get(condition);
        expect([status, headers['cache-control'], headers.etag]).toEqual([
          412,
          'no-store',
          undefined,
        ]);
      }
    },
  );

  test.each([
    [200, QUERY, { accept: METADATA }],
    [200, QUERY, { accept: 'text/html, */*;q=0.1' }],
    [200, QUERY, { accept: 'application/*' }],
    [200, QUERY, { range: 'bytes=10-' }],
    [200, '/all.xml', { accept: 'text/xml' }],
    [406, QUERY, { accept: 'application/json' }],
    [406, QUERY, { accept: `${METADATA};q=0, */*` }],
    [406, '/entities', { accept: 'text/html' }],
    [400, '/entities/%zz', {}],
    [400, '/entities/%ff', {}],
    [400, '/all.xml%00', {}],
    [400, `/entities/%7Bsha1%7D${HASH.toUpperCase()}`, {}],
    [400, '/entities/%7Bsha1%7D..%2Fall', {}],
  ])('answers %i to %s with %j', async (status, path, headers) => {
    expect((await ask(server.url, path, headers)).status).toBe(status);
  });

  test.each([
    queryFor('https://unknown.example.org/sp'),
    `/entities/%7Bsha1%7D${'0'.repeat(40)}`,
    '/entities/',
    '/trust',
    '/trust/',
    '/all.xml/more',
    `/${'x'.repeat(300)}`,
  ])('answers %s with a 404 that is kept for a minute', async (path) => {
    const { status, headers } = await ask(server.url, path);
    expect([status, headers['cache-control'], headers.etag]).toEqual([
      404,
      'max-age=60',
      undefined,
    ]);
  });

  test.each(['POST', 'PUT', 'DELETE', 'OPTIONS'])(
    'refuses %s and names the methods that work',
    async (method) => {
      const { status, headers } = await ask(server.url, QUERY, { method });
      expect([status, headers.allow]).toEqual([405, 'GET, HEAD']);
    },
  );

  test.each([
    [505, QUERY],
    [200, '/all.xml'],
  ])('answers %i to HTTP/1.0 for %s', async (status, path) => {
    const socket = connect(Number(new URL(server.url).port), '127.0.0.1');
    socket.write(`GET ${path} HTTP/1.0\r\n\r\n`);
    expect(Buffer.concat(await socket.toArray()).toString()).toMatch(
      new RegExp(`^HTTP/1.1 ${status} `),
    );
  });

  test.each([
    '/../../../fedsign.yaml',
    '/%2e%2e/%2e%2e/%2e%2e/fedsign.yaml',
    '/trust/..%2F..%2F..%2F..%2Ffedsign.yaml',
    '/entities/../../../../fedsign.yaml',
    '/..%5C..%5C..%5Cfedsign.yaml',
  ])('does not leave the release for %s', async (path) => {
    expect([400, 404]).toContain((await ask(server.url, path)).status);
  });
});
