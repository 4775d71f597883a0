// A second key signs what the first has signed: all of it, nothing else, and for no longer.
import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runThroughPipe, send, signWaiting } from '../pipe/pipe.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';
import { DAY, HOUR, pair } from './pair.js';

const entitiesOf = (xml) => xml.match(/<md:EntityDescriptor .*?<\/md:EntityDescriptor>\n/gs);
const expiryOf = (xml) => /validUntil="([^"]+)"/.exec(xml)[1];
const sha256 = (text) => createHash('sha256').update(text).digest('hex');
const documentsOf = (it) =>
  readdirSync(it.path('aggregates/current/entities'))
    .filter((name) => name.endsWith('.xml'))
    .map((name) => it.published(`entities/${name}`));

async function passes(second) {
  second.warnings.length = 0;
  const { error, warnings } = await runThroughPipe(second);
  expect(error).toBeUndefined();
  expect([...warnings, ...second.warnings]).toEqual([]);
  const feed = second.read('feed.xml');
  expect(entitiesOf(second.published())).toEqual(entitiesOf(feed));
  expect(documentsOf(second)).toHaveLength(entitiesOf(feed).length);
  for (const xml of [second.published(), ...documentsOf(second)])
    expect(Date.parse(expiryOf(xml))).toBeLessThanOrEqual(Date.parse(expiryOf(feed)));
}

/** Rewrites files of the request, and then its hashes, as a lying online side would. */
function forge(it, { aggregate = String, provenance = () => {}, manifest = () => {} }) {
  const [request, stated] = ['request', 'provenance'].map((name) =>
    JSON.parse(it.read(`request/${name}.json`)),
  );
  const xml = aggregate(it.read('request/all.xml'));
  provenance(stated);
  Object.assign(request.aggregates[0], { sha256: sha256(xml), entities: entitiesOf(xml).length });
  request.provenance = sha256(JSON.stringify(stated));
  manifest(request);
  it.write({
    'request/all.xml': xml,
    'request/provenance.json': JSON.stringify(stated),
    'request/request.json': JSON.stringify(request),
  });
}

test('what the first custodian accepted passes with nobody there', async () => {
  const [old, fresh] = [softwareKey(), softwareKey()];
  const services = Object.fromEntries(
    [...'abcdefghijklmn'].map((name) => [`${name}.xml`, sp(name)]),
  );
  const entities = { 'idp.xml': idp('north', { keys: [old] }), ...services };
  const { first, second, advance } = await pair({ entities });
  await passes(second);
  const accepted = async (gate) => {
    await advance({ accept: [gate, 'mass-removal', 'abrupt-key-change'] });
    const { details } = first.journal().findLast(({ event }) => event === 'signed');
    expect(details.accepted.map((one) => one.gate)).toContain(gate);
    await passes(second);
  };

  for (const name of Object.keys(services).slice(2)) first.register({ [name]: null });
  first.register({ 'new.xml': sp('new') });
  await accepted('mass-removal');
  first.register({ 'idp.xml': idp('north', { keys: [fresh] }) });
  await accepted('abrupt-key-change');

  for (const it of [first, second]) it.write({ 'compromised.txt': `${fresh.fingerprint}\n` });
  await advance({ accept: ['mass-removal', 'abrupt-key-change'] });
  await passes(second);
  expect(second.published()).not.toContain('north');
  for (const it of [first, second]) {
    const undone = await it.cli(['compromise', fresh.fingerprint, '--undo', '--reason', 'mistake']);
    expect(undone.status, undone.stderr).toBe(0);
  }
  await accepted('compromised-key');
  expect(second.published()).toContain('north');
});

test('the validity follows the feed, also under renewBefore and minValidity', async () => {
  const { first, second, advance } = await pair({
    first: { configuration: { validity: 'P10D' } },
    configuration: {
      publisher: 'https://mdq.example.org',
      aggregates: [{ name: 'all', validity: 'P12D' }],
      mdq: { aggregate: 'all', renewBefore: 'P3D' },
    },
    signer: { publisher: 'https://mdq.example.org', policy: { minValidity: 'P7D' } },
  });
  await passes(second);
  expect(expiryOf(second.published())).toBe(expiryOf(first.published()));
  const documents = documentsOf(second);
  await advance();
  await passes(second);
  expect(documentsOf(second)).toEqual(documents);

  first.configure({ validity: 'P2D' });
  await advance();
  await passes(second);
  second.now += DAY;
  await passes(second);

  second.now += DAY - 2 * HOUR;
  await expect(second.build()).rejects.toThrow(/expires at .*, within cacheDuration/);
  second.now += 3 * HOUR;
  await expect(second.build()).rejects.toMatchObject({ code: 'expired' });
  first.configure({ validity: 'P14D' });
  await advance();
  await passes(second);

  second.configure({ validity: 'P5D', aggregates: [{ name: 'all' }] });
  expect((await runThroughPipe(second)).error.message).toMatch(/shorter than minValidity/);
});

test('a lying online side gets nothing signed, and no custodian can accept it', async () => {
  const { first, second, advance } = await pair();
  const [, before] = entitiesOf(first.published());
  first.register({ 'sp.xml': sp('library', { name: 'Renamed' }) });
  await advance();
  const [, now] = entitiesOf(first.published());
  const later = (time) => new Date(Date.parse(time) + 1000).toISOString().replace('.000', '');
  const expiry = expiryOf(first.published());
  const extra = { name: 'more', kind: 'registry', repairs: {}, entities: [] };
  const lies = [
    [/is added/, { aggregate: (xml) => xml.replace(now, now + now.replaceAll('library', 'zoo')) }],
    [/all lacks/, { aggregate: (xml) => xml.replace(now, '') }],
    [/is altered/, { aggregate: (xml) => xml.replace('Renamed', 'Remaned') }],
    [/is altered/, { aggregate: (xml) => xml.replace(now, before) }],
    [
      /has a strip/,
      {
        manifest: ({ aggregates: [all] }) =>
          Object.assign(all, { strip: { attributes: [{ name: 'urn:x:a' }] } }),
      },
    ],
    [/another source/, { provenance: ({ sources }) => sources.push(extra) }],
    [/no usable feed/, { provenance: ({ sources }) => delete sources[0].evidence }],
    [
      /no usable feed/,
      { provenance: ({ sources: [one] }) => Object.assign(one, { kind: 'registry' }) },
    ],
    [
      /outlives the feed/,
      {
        aggregate: (xml) => xml.replace(expiry, later(expiry)),
        manifest: (request) => Object.assign(request, { validUntil: later(expiry) }),
      },
    ],
  ];
  second.now += 60_000;
  for (const [reason, lie] of lies) {
    await second.build();
    forge(second, lie);
    const { error, response } = await send(second);
    expect([error.code, response]).toEqual(['policy', undefined]);
    expect(error.message).toMatch(reason);
    await expect(second.sign({ accept: ['unvouched'], reason: 'asked' })).rejects.toThrow(reason);
  }
  await passes(second);
});

test('the order of feeds, their age and which aggregate they are still count', async () => {
  const aggregates = [{ name: 'all' }, { name: 'idps', select: { roles: ['idp'] } }];
  const { first, second, advance } = await pair({
    first: { configuration: { aggregates } },
    upstream: { maxAge: 'P2D' },
  });
  const stopped = async (code, reason) => {
    second.warnings.length = 0;
    const { error } = await runThroughPipe(second);
    expect(error.code).toBe(code);
    expect([error.message, ...error.details].join()).toMatch(reason);
    expect(second.warnings.join()).toMatch(reason);
  };
  const older = first.published();
  await advance();
  await passes(second);
  second.write({ 'feed.xml': older });
  await stopped('policy', /is older than the feed/);

  await advance();
  second.write({ 'feed.xml': first.published('idps.xml') });
  await stopped('waiting', /is now its publisher's aggregate idps/);

  second.write({ 'feed.xml': first.published() });
  second.now += 3 * DAY;
  await stopped('waiting', /more than maxAge/);
  await signWaiting(second, { accept: ['stale-evidence'], reason: 'holiday' });
  expect((await runThroughPipe(second)).error).toBeUndefined();
});

test('only signer.yaml can say that a feed is republished', async () => {
  const { first, second, advance } = await pair();
  second.configureSigner({ upstreams: [{ name: 'offline', trust: [first.certificateFile] }] });
  first.register({ 'idp.xml': idp('north', { keys: [softwareKey()] }) });
  await advance({ accept: ['abrupt-key-change'] });
  const { error, review } = await runThroughPipe(second);
  expect(error.code).toBe('waiting');
  expect(review.gates.map(({ gate }) => gate)).toContain('abrupt-key-change');
});

test('a feed that is not an aggregate of fedsign is refused by name', async () => {
  const { first, second, source } = await pair({
    first: { configuration: { mdq: { aggregate: 'all' } } },
  });
  const refusal = {
    code: 'not-republishable',
    message: expect.stringMatching(/offline.*kind: import/),
  };
  second.write({ 'feed.xml': documentsOf(first)[0] });
  await expect(second.build()).rejects.toMatchObject(refusal);
  const key = softwareKey();
  second.configure({ sources: [{ ...source, trust: [key.certificateFile] }] });
  second.write({ 'feed.xml': signedFeed([sp('library')], key) });
  await expect(second.build()).rejects.toMatchObject(refusal);
  await expect(second.build({ fromRelease: first.path('aggregates/current') })).rejects.toThrow(
    /no older entities/,
  );
});

describe('settings that would alter the feed are refused', () => {
  const source = {
    name: 'offline',
    kind: 'republish',
    path: 'entities',
    trust: ['keys/signing.pem'],
  };
  test.each([
    [/takes no grace/, { sources: [{ ...source, grace: 'P1D' }] }],
    [/takes no select/, { sources: [{ ...source, select: { roles: ['idp'] } }] }],
    [/needs trust/, { sources: [{ ...source, trust: undefined }] }],
    [/no other source/, { sources: [source, { name: 'own', kind: 'registry', path: 'entities' }] }],
    [/no edits/, { edits: [{ remove: [{ name: 'urn:x:a' }] }] }],
    [/no strip/, { aggregates: [{ name: 'all', strip: { attributes: [{ name: 'urn:x:a' }] } }] }],
    [/no exclude/, { aggregates: [{ name: 'all', exclude: { roles: ['sp'] } }] }],
  ])('in fedsign.yaml: %s', async (reason, settings) => {
    const it = await federation({ configuration: { sources: [source], ...settings } });
    await expect(it.build()).rejects.toThrow(reason);
  });

  const upstream = { name: 'offline', trust: source.trust, republish: true };
  test.each([
    [/neither grace/, { upstreams: [{ ...upstream, grace: 'P1D' }] }],
    [/no other upstream/, { upstreams: [{ name: 'other', trust: source.trust }, upstream] }],
    [/no endorsers/, { upstreams: [upstream], endorsers: { allowedSigners: 'endorsers' } }],
  ])('in signer.yaml: %s', async (reason, signer) => {
    await expect((await federation({ signer })).sign()).rejects.toThrow(reason);
  });
});
