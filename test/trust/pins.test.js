import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { verifyMetadata } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';

const [key, stranger] = [softwareKey(), softwareKey()];
const FEED = signedFeed([sp('one')], key);
const KEY_PIN = `sha256:${key.fingerprint}`;
const CERTIFICATE_PIN = `SHA256:${new X509Certificate(key.pem).fingerprint256}`;

async function verify(feed, trust) {
  return (await verifyMetadata(Buffer.from(feed), { trust })).document;
}

test.each([
  ["the key's fingerprint", [KEY_PIN]],
  ["the certificate's, in capitals with colons", [CERTIFICATE_PIN]],
  ["a fingerprint beside another key's file", [stranger.certificateFile, KEY_PIN]],
  [
    "a file beside another key's fingerprint",
    [`sha256:${stranger.fingerprint}`, key.certificateFile],
  ],
])('a feed is trusted by %s', async (_, trust) => {
  expect((await verify(FEED, trust)).keyFingerprint).toBe(key.fingerprint);
});

test("a re-wrap keeps a key's fingerprint, and not a certificate's", async () => {
  const feed = signedFeed([sp('one')], softwareKey({ keyFile: key.keyFile }));
  expect((await verify(feed, [KEY_PIN])).entities).toBe(1);
  expect((await failureOf(verify(feed, [CERTIFICATE_PIN]))).code).toBe('untrusted-signature');
});

test.each([
  ['is signed by another key', () => signedFeed([sp('one')], stranger)],
  [
    'only carries the pinned certificate',
    () => signedFeed([sp('one')], { ...stranger, chain: [key.certificateFile] }),
  ],
  ['carries no certificate', () => FEED.replace(/<ds:KeyInfo>.*?<\/ds:KeyInfo>/s, '')],
])('a feed that %s is refused', async (_, feed) => {
  const error = await failureOf(verify(feed(), [KEY_PIN, CERTIFICATE_PIN]));
  expect(error.code).toBe('untrusted-signature');
});

test('a fingerprint of the wrong length is wrong usage', async () => {
  expect(await failureOf(verify(FEED, [KEY_PIN.slice(0, -1)]))).toMatchObject({
    code: 'usage',
    message: expect.stringContaining('64 hexadecimal digits'),
  });
});

test('a fingerprint cannot find the key of a signature without a certificate, and a file can', async () => {
  const bare = String(FEED).replace(/<(\w+:)?KeyInfo>.*?<\/\1KeyInfo>/s, '');
  expect((await failureOf(verify(bare, [KEY_PIN]))).message).toMatch(
    /has no certificate in its signature, so a fingerprint cannot find its key\. .* trust that file/,
  );
  expect((await verify(bare, [key.certificateFile])).entities).toBe(1);
});

test("a stranger's sound signature is not called altered, and the pin is shown beside it", async () => {
  const { message, details } = await failureOf(
    verify(signedFeed([sp('one')], stranger), [KEY_PIN]),
  );
  expect(message).toContain('is not signed by a trusted key. If');
  expect(details).toEqual([
    `trusted key:        ${key.fingerprint}`,
    `the document names: ${stranger.fingerprint}`,
  ]);
});
