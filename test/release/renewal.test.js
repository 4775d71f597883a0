import { chmodSync, rmSync, statSync } from 'node:fs';
import { expect, test } from 'vitest';
import { reviewRequest, rewrapCertificate } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import {
  DAY,
  damagedFilesIn,
  documentOf,
  documentsIn,
  editJson,
  expiryOf,
  HOUR,
  hashOf,
  inCurrent,
  inodeOf,
  xmlsecAccepts,
} from './published.js';

const documentFor = (label) => documentOf(`https://sp.${label}.example.org/sp`);

async function renewing(count, more = {}) {
  const entities = Array.from({ length: count }, (_, n) => [`${n}.xml`, sp(`s${n}`)]);
  const it = await federation({
    now: Date.parse('2030-01-01T00:00:00Z'),
    entities: { ...Object.fromEntries(entities), ...more },
    configuration: { mdq: { aggregate: 'all', renewBefore: 'P7D' } },
  });
  await it.publish();
  return it;
}

/** Publishes `later` on, and returns the documents that are not those of the release before. */
async function renewedAfter(it, later, options) {
  const before = new Set(documentsIn(it).map((name) => inodeOf(it, name)));
  it.now += later;
  await it.build();
  await it.sign({ accept: ['mass-removal'], reason: 'a test' });
  expect(damagedFilesIn((await it.release(options)).folder)).toEqual([]);
  const renewed = documentsIn(it).filter((name) => !before.has(inodeOf(it, name)));
  expect(JSON.parse(it.read('response.json')).entities).toHaveLength(renewed.length);
  return renewed.sort();
}

test('only the documents of entities that changed are signed again', async () => {
  const odd = sp('odd', { entityID: 'https://sp.odd.example.org/sp?a=é&amp;b', name: 'a\u2028b' });
  const it = await renewing(4, { 'odd.xml': odd });
  it.register({ '0.xml': sp('s0', { name: 'Renamed' }), '1.xml': null, 'new.xml': sp('new') });
  expect(await renewedAfter(it, HOUR)).toEqual([documentFor('s0'), documentFor('new')].sort());
  expect(reviewRequest(it.options).review.keys).toMatchObject([
    { signs: ['all', '2 of the 5 entities of all'], documents: 3 },
  ]);
  expect(documentsIn(it)).not.toContain(documentFor('s1'));
  expect(await renewedAfter(it, HOUR, { cache: false })).toEqual([]);
  expect(await xmlsecAccepts(it, documentsIn(it))).toEqual(Array(5).fill(true));
});

test('renewals are spread over several days, and none is early or late', async () => {
  const it = await renewing(24);
  const counts = [];
  for (let day = 1; day <= 7; day++) {
    const isDue = (name) => Date.parse(expiryOf(it, name)) - (it.now + DAY) < 7 * DAY;
    const due = documentsIn(it).filter(isDue);
    expect(await renewedAfter(it, DAY)).toEqual(due.sort());
    counts.push(due.length);
  }
  expect(counts.reduce((sum, count) => sum + count)).toBe(24);
  expect(Math.max(...counts)).toBeLessThanOrEqual(12);
  const expiries = documentsIn(it)
    .map((name) => expiryOf(it, name))
    .sort();
  const { mdqTrees, validUntil } = JSON.parse(it.published('release.json'));
  expect(mdqTrees[0].validUntil).toBe(expiries[0]);
  expect(expiries.at(-1) <= validUntil).toBe(true);
});

test('a new certificate, cacheDuration or shorter validity has every document signed again', async () => {
  const it = await renewing(2);
  const out = it.path('keys/rewrapped.pem');
  await rewrapCertificate({ key: it.key.uri, cert: it.key.file, out, access: it.access });
  for (const settings of [{ certificate: out }, { cacheDuration: 'PT1H' }, { validity: 'P8D' }]) {
    it.configure(settings);
    expect(await renewedAfter(it, HOUR)).toHaveLength(2);
  }
});

test("a longer validity, the release's or the aggregate's own, has every document signed again, once", async () => {
  const it = await renewing(2);
  it.configureSigner({ policy: { maxValidity: 'P30D' } });
  const own = (validity) => ({ validity: 'P30D', aggregates: [{ name: 'all', validity }] });
  for (const [settings, renewed] of [
    [{ validity: 'P21D' }, 2],
    [own('P21D'), 0],
    [own('P28D'), 2],
  ]) {
    it.configure(settings);
    expect(await renewedAfter(it, HOUR + 700)).toHaveLength(renewed);
    expect(await renewedAfter(it, HOUR + 600)).toEqual([]);
  }
});

test('build asks again for a document that is missing or damaged', async () => {
  const it = await renewing(3);
  rmSync(inCurrent(it, documentFor('s0')));
  const damaged = it.published(documentFor('s1')).replace('<ds:SignatureValue>', '$&AAAA');
  it.write({ [`aggregates/current/${documentFor('s1')}`]: damaged });
  expect(await renewedAfter(it, HOUR)).toEqual([documentFor('s0'), documentFor('s1')].sort());
});

test('a document that is not public is copied, not linked', async () => {
  const it = await renewing(2);
  const before = it.published(documentFor('s0'));
  chmodSync(inCurrent(it, documentFor('s0')), 0o600);
  it.now += HOUR;
  await it.publish();
  expect(it.published(documentFor('s0'))).toBe(before);
  expect(statSync(inCurrent(it, documentFor('s0'))).mode & 0o777).toBe(0o644);
});

test('release refuses a carried document that was changed, even with its line in SHA256SUMS', async () => {
  const it = await renewing(2);
  const name = documentFor('s0');
  const [original, sums, other] = [name, 'SHA256SUMS', documentFor('s1')].map((one) =>
    it.published(one),
  );
  it.now += HOUR;
  await it.build();
  await it.sign();
  const flip = (_, start, letter) => start + (letter === 'A' ? 'B' : 'A');
  for (const forged of [
    original.replace('/acs', '/ACS'),
    original.replace('entityID="https', 'entityID="httpS'),
    original.replace(/(validUntil="2030-01-)\d\d/, '$109'),
    original.replace(/(<ds:SignatureValue>)(.)/, flip),
    original.replace(/(<ds:X509Certificate>.{20})(.)/, flip),
    other,
  ]) {
    expect(forged).not.toBe(original);
    for (const listed of [original, forged]) {
      it.write({
        [`aggregates/current/${name}`]: forged,
        'aggregates/current/SHA256SUMS': sums.replace(
          hashOf('sha256', original),
          hashOf('sha256', listed),
        ),
      });
      expect(await failureOf(it.release())).toMatchObject({
        code: 'bad-release',
        message: expect.stringContaining(name),
      });
    }
  }
  it.write({ [`aggregates/current/${name}`]: original, 'aggregates/current/SHA256SUMS': sums });
  it.now = Date.parse(JSON.parse(it.published('release.json')).mdqTrees[0].validUntil);
  expect((await failureOf(it.release())).code).toBe('expired');
});

test('a request cannot carry the old document of an entity that changed', async () => {
  const it = await renewing(2);
  it.register({ '0.xml': sp('s0', { name: 'Renamed' }) });
  it.now += HOUR;
  await it.build();
  editJson(it, 'request/request.json', ({ mdqTrees }) => (mdqTrees[0].carried = 'Aw=='));
  await it.sign();
  expect((await failureOf(it.release())).code).toBe('bad-release');
  it.configureSigner({ policy: { minValidity: 'P12D' } });
  expect(reviewRequest(it.options).refusal.message).toMatch(
    /renewBefore.*shorter than minValidity/,
  );
});
