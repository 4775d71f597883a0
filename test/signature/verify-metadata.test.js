import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { XmlDocument } from 'libxml2-wasm';
import { expect, test } from 'vitest';
import { verifyMetadata } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { DECLARATIONS, MD } from '../support/entities.js';
import { scratch } from '../support/scratch.js';
import { signatureTemplate, signWithXmlsec } from '../support/signed-feed.js';
import { entity, feed, key, NOW, policy, subgroup } from './feed-reading.js';

const until = (year) => ` validUntil="${year}-01-01T00:00:00Z"`;
const FEED = feed([
  entity('live', '<!-- unsigned -->'),
  entity('own', '', until(2030)),
  subgroup([subgroup([entity('group', '', until(2035))], until(2036))], until(2029)),
  subgroup([entity('later')], until(2031)),
]);
const BYTES = Buffer.from(FEED);
const folder = scratch({ 'feed.xml': FEED });
const verify = (input, more) =>
  verifyMetadata(input, { trust: [key.certificateFile], clock: policy.clock, ...more });

function* inOneBuffer() {
  const buffer = new Uint8Array(100);
  for (let at = 0; at < BYTES.length; at += 100)
    yield buffer.subarray(0, BYTES.copy(buffer, 0, at));
}

test.each([
  ['a buffer', () => BYTES],
  ['gzipped bytes', () => new Uint8Array(gzipSync(BYTES))],
  ['a file stream', () => createReadStream(join(folder, 'feed.xml'))],
  ['a web stream', () => Readable.toWeb(Readable.from([BYTES]))],
  ['one buffer that is filled again and again', inOneBuffer],
])('%s gives its entities, and says which have expired', async (_, input) => {
  const { document, entities } = await verify(input());
  expect(document).toMatchObject({
    entities: 4,
    expiredEntities: 2,
    keyFingerprint: key.fingerprint,
  });
  expect(entities.map((one) => [one.entityID, one.validUntil.slice(0, 4), one.expired])).toEqual([
    ['urn:live', '2040', false],
    ['urn:own', '2030', true],
    ['urn:group', '2029', true],
    ['urn:later', '2031', false],
  ]);
});

test("an entity's XML stands by itself, without the comments that nothing signs", async () => {
  const [{ xml }] = (await verify(BYTES)).entities;
  const document = XmlDocument.fromString(xml);
  expect(document.get('/md:EntityDescriptor/*/@b', { md: MD }).content).toBe('é');
  document.dispose();
  expect(xml).not.toContain('unsigned');
});

test('a lone entity is given without its signature', async () => {
  const lone = entity('lone', '', ` ${DECLARATIONS} ID="feed"${until(2040)}`).replace(
    '\n',
    signatureTemplate(),
  );
  const { entities } = await verify(Buffer.from(signWithXmlsec(lone, key)));
  expect(entities).toMatchObject([
    { entityID: 'urn:lone', validUntil: '2040-01-01T00:00:00Z', expired: false },
  ]);
  expect(entities[0].xml).toMatch(/entityID="urn:lone"[^>]*><mdui:A/);
});

test.each([
  [
    'a change in the last entity',
    'digest-mismatch',
    () => verify(Buffer.from(FEED.replace('later', 'other'))),
  ],
  ['a document cut short', 'not-well-formed', () => verify(BYTES.subarray(0, -10))],
  [
    'more than maxBytes',
    'document-too-large',
    () => verify(gzipSync(BYTES), { maxBytes: BYTES.length - 1 }),
  ],
  ['a string', 'usage', () => verify(FEED)],
  ['no input', 'usage', () => verify(undefined)],
  ['a stream that fails', 'ENOENT', () => verify(createReadStream(join(folder, 'absent.xml')))],
])('%s is refused as %s', async (_, code, attempt) => {
  expect((await failureOf(attempt())).code).toBe(code);
});

test('the command reports the expired entities', async () => {
  const line = ['verify', join(folder, 'feed.xml'), '--trust', key.certificateFile, '--now', NOW];
  const { status, stdout } = await fedsign(line);
  expect(status).toBe(0);
  expect(stdout).toMatch(/4 entities \(2 expired\).*Consumers will ignore 2 entities/s);
});
