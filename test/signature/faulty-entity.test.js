import { beforeAll, describe, expect, test } from 'vitest';
import { verifyMetadata } from '../../dist/index.js';
import { importing, publishUpstream, THEM, UPSTREAM_KEY } from '../evidence/upstream.js';
import { failureOf } from '../support/cli.js';
import { CONSUMERS } from '../support/consumers.js';
import { sp } from '../support/entities.js';
import {
  ENVELOPED,
  signatureTemplate,
  signedFeed,
  signWithXmlsec,
} from '../support/signed-feed.js';

const imported = (label) => sp(label, { registrar: THEM });
const idOf = (xml) => /entityID="([^"]*)"/.exec(xml)[1];
const [FIRST, ODD, LAST] = ['first', 'odd', 'last'].map(imported);
const holding = (xml, entity = ODD) => entity.replace('</md:Extensions>', (end) => xml + end);
const withNamespace = (uri) => holding(`<x:a xmlns:x="${uri}"/>`);
const around = (odd) => [FIRST, odd, LAST];
const verify = (xml, encoding) =>
  verifyMetadata(Buffer.from(xml, encoding), { trust: [UPSTREAM_KEY.certificateFile] });

// biome-ignore format: a table
const LEFT_OUT = [
  ['a comment in a certificate', 'unaccounted-content', /comment.*X509Certificate/, ODD.replace(/<ds:X509Certificate>\s*\w{8}/, '$&<!-- a -->')],
  ['brackets in a namespace', 'not-well-formed', /namespace "urn:a#b\[1\]"/, withNamespace('urn:a#b[1]')],
  ['"&" in a namespace', 'not-well-formed', /namespace has "&"/, holding('<x:a xmlns:x="urn:a?b&amp;c" d="&amp;">&amp;<?e <f xmlns="&amp;"?></x:a>')],
  ["the root's ID", 'repeated-id', /root's ID/, holding('<x:a xmlns:x="urn:a" id="feed"/>')],
  ['a long name', 'not-well-formed', /1,024/, holding(`<x:${'a'.repeat(2000)} xmlns:x="urn:a"/>`)],
  ['a long namespace', 'not-well-formed', /1,024/, withNamespace(`urn:${'a'.repeat(2000)}`)],
  ['faults beside too many levels', 'too-deep', /64 levels/, holding(`<a xmlns="urn:a&amp;b" id="feed">${'<a>'.repeat(70)}${'</a>'.repeat(71)}`)],
];

describe('an imported feed that xmlsec1 signed and verifies', () => {
  let it;
  beforeAll(async () => {
    it = await importing([FIRST, LAST]);
  });

  test.each(LEFT_OUT)('loses only an entity with %s', async (_, code, cause, odd) => {
    publishUpstream(it, around(odd));
    expect(await CONSUMERS.xmlsec1(it.path('feed.xml'), UPSTREAM_KEY.certificateFile)).toBe(true);
    for (const _read of ['first', 'with the caches']) {
      it.now += 1000;
      const { built, review } = await it.publish({ first: false });
      expect(built.findings).toContainEqual(
        expect.objectContaining({ entityID: idOf(ODD), message: expect.stringMatching(cause) }),
      );
      expect(review.gates).toEqual([]);
      expect(around(ODD).map((one) => it.requested().includes(idOf(one)))).toEqual([
        true,
        false,
        true,
      ]);
    }
    const error = await failureOf(verify(it.read('feed.xml')));
    expect([error.code, error.message]).toEqual([code, expect.stringMatching(cause)]);
    expect(error.message).toContain(`in the entity ${idOf(ODD)}`);
  });

  test.each([
    ['the entity that is left out', '?b&#38;c', '?b&#38;d'],
    ['a later entity', idOf(LAST), 'urn:forged'],
  ])('is refused if %s was changed', async (_, from, to) => {
    publishUpstream(it, around(withNamespace('urn:a?b&amp;c')));
    it.write({ 'feed.xml': it.read('feed.xml').replace(from, to) });
    expect((await failureOf(it.build())).message).toMatch(/changed after it was signed/);
  });

  test('loses a published entity when the root takes an ID that it has had all along', async () => {
    const odd = holding('<x:a xmlns:x="urn:a" id="next"/>');
    publishUpstream(it, around(odd));
    await it.publish({ first: false });
    expect(it.requested()).toContain(idOf(ODD));
    const later = new Date(it.now + 1000).toISOString();
    const template = it
      .read('feed.xml')
      .replace(/<ds:Signature>.*?<\/ds:Signature>/s, signatureTemplate({ uris: ['#next'] }))
      .replace('ID="feed"', 'ID="next"')
      .replace(/(?<=creationInstant=")[^"]*/, later);
    it.write({ 'feed.xml': signWithXmlsec(template, UPSTREAM_KEY) });
    it.now += 2000;
    const { review } = await it.publish({ first: false, accept: ['mass-removal'], reason: 'One' });
    expect(review.unvouched).toEqual([]);
    expect(it.requested()).not.toContain(idOf(ODD));
  });

  test('may use inclusive canonicalisation, which signs a namespace that is not used', async () => {
    const odd = ODD.replace(' entityID', ' xmlns:x="urn:a&amp;b"$&');
    publishUpstream(it, around(odd), { transforms: ENVELOPED });
    await it.build();
    expect(around(ODD).map((one) => it.requested().includes(idOf(one)))).toEqual([
      true,
      false,
      true,
    ]);
  });

  test.each([
    ['a prefix that is not declared', /prefix x is not declared/, holding('<x:a/>')],
    ['a name with two colons', /malformed name/, holding('<x:a:b xmlns:x="urn:a"/>')],
    ['a name too long to skip', /1,024/, holding(`<${'a'.repeat(20_000)}/>`)],
  ])('is refused for %s, and the entity is named', async (_, cause, odd) => {
    publishUpstream(it, around(odd));
    const { message } = await failureOf(it.build());
    expect(message).toMatch(cause);
    expect(message).toContain(`in the entity ${idOf(ODD)}`);
  });
});

test.each([
  ['UTF-8', '\xe9'],
  ['ISO-8859-1', '\x85'],
])('a byte that is no text in %s is traced to its entity', async (encoding, byte) => {
  const feed = signedFeed(around(holding('<!--here-->')), UPSTREAM_KEY)
    .replace(/version="1.0"[^?]*/, `version="1.0" encoding="${encoding}"`)
    .replace('here', byte + ' '.repeat(3000));
  expect(await failureOf(verify(feed, 'latin1'))).toMatchObject({
    code: 'bad-encoding',
    message: expect.stringContaining(`in the entity ${idOf(ODD)}`),
  });
});

test('an entity that is signed alone is refused for the true cause', async () => {
  const lone = withNamespace('urn:a&amp;b').replace(
    />/,
    ` ID="feed" validUntil="2100-01-01T00:00:00Z">${signatureTemplate()}`,
  );
  const { message } = await failureOf(verify(signWithXmlsec(lone, UPSTREAM_KEY)));
  expect(message).toMatch(/namespace has "&"/);
  expect(message).toContain(idOf(ODD));
});
