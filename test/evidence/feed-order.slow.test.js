import { describe, expect, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation, PUBLISHER } from '../support/federation.js';
import { answering, NO_PROXIES, sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { accept, copy, stop, stopsWith } from './advice.js';
import {
  DAY,
  IMPORT,
  importing,
  MINUTE,
  PINNED,
  passes,
  publishUpstream,
  REGISTRY,
  refused,
  THEM,
} from './upstream.js';

const [old, next] = [softwareKey(), softwareKey()];
const far = (options) => idp('far', { registrar: THEM, keys: [old], ...options });
const shop = (options) => sp('shop', { registrar: THEM, ...options });
const hasShop = (it) => it.published().includes('sp.shop.');
const NEXT_FEED = "Build again once the source has its publisher's next feed";

describe('the dates of a feed', () => {
  test('an undated feed erases none', async () => {
    const it = await importing([far()]);
    const before = it.now;
    publishUpstream(it, [far()], { validUntil: before + 25 * DAY });
    copy(it, 'feed.xml', 'old.xml');
    publishUpstream(it, [far({ keys: [next] })]);
    await passes(it);
    publishUpstream(it, [far({ keys: [next] })], { createdAt: undefined });
    await passes(it);
    copy(it, 'old.xml', 'feed.xml');
    expect(await stopsWith(it, NEXT_FEED)).toContain('may be a replay');
    publishUpstream(it, [far({ keys: [next] })]);
    await passes(it);
  });

  test('the same ones with other content are refused', async () => {
    const it = await importing([far()]);
    const dates = { createdAt: it.now, validUntil: it.now + 9 * DAY };
    publishUpstream(it, [far({ keys: [next] })], dates);
    await passes(it);
    publishUpstream(it, [far()], dates);
    expect(await stopsWith(it, NEXT_FEED)).toContain('other content');
    publishUpstream(it, [far()]);
    await passes(it);
  });

  test('one from the future is refused by both sides, and not remembered', async () => {
    const it = await importing([far()]);
    publishUpstream(it, [far()], { createdAt: it.now + 365 * DAY });
    expect((await failureOf(it.build())).message).toContain('dated in the future');
    publishUpstream(it, [far()], { createdAt: it.now + 8 * MINUTE });
    await it.build({ clock: () => new Date(it.now + 4 * MINUTE) });
    expect((await refused(it)).message).toContain('dated in the future');
    publishUpstream(it, [far(), shop()]);
    it.now += 3 * MINUTE;
    await passes(it);
    expect(hasShop(it)).toBe(true);
  });

  test('a publisher that went back on purpose gets a new name', async () => {
    const it = await importing([far()]);
    publishUpstream(it, [far(), shop()], { createdAt: it.now - DAY });
    await stopsWith(it, 'give the source and its upstream a new name');
    it.configure({ sources: [REGISTRY, { ...IMPORT, name: 'afresh' }] });
    it.configureSigner({ upstreams: [{ ...PINNED, name: 'afresh' }] });
    await passes(it);
    expect(hasShop(it)).toBe(true);
  });
});

test("padding cannot hide the owner's copy behind an acceptance", async () => {
  const it = await importing([shop()]);
  it.write({ 'more/far.xml': far() });
  it.configure({ sources: [REGISTRY, IMPORT, { name: 'more', kind: 'import', path: 'more' }] });
  await accept(it, 'unvouched');
  await passes(it);
  publishUpstream(it, [shop(), far({ keys: [next] })]);
  const padding = Array.from({ length: 300 }, (_, i) => ` xmlns:u${i}="urn:u:${i}"`).join('');
  it.write({ 'feed.xml': it.read('feed.xml').replace('<md:IDPSSODescriptor', `$&${padding}`) });
  expect(await stop(it)).toContain('far.example.org/idp cannot be read in');
});

test("an import expires by the signer's clock", async () => {
  const it = await importing([far()]);
  const attributes = `validUntil="${new Date(it.now + 45 * MINUTE).toISOString()}"`;
  publishUpstream(it, [far(), shop({ attributes })]);
  await passes(it);
  expect(hasShop(it)).toBe(true);
  await it.build();
  it.now += 50 * MINUTE;
  expect((await refused(it)).message).toMatch(/shop.* has expired in .*Build again/s);
  await passes(it);
  expect(hasShop(it)).toBe(false);
});

describe('build leaves out and names an import', () => {
  test.each([
    ["outside the signer's registrars", 'https://other.example.net', { registrars: [THEM] }],
    ['that hides our name among its registrars', `${THEM} ${PUBLISHER}`, {}],
  ])('%s', async (_, registrar, terms) => {
    const it = await importing([far()], { signer: { upstreams: [{ ...PINNED, ...terms }] } });
    publishUpstream(it, [far(), shop({ registrar })]);
    expect((await it.build()).findings).toContainEqual(
      expect.objectContaining({
        rule: 'entity-dropped',
        entityID: 'https://sp.shop.example.org/sp',
      }),
    );
    await passes(it);
    expect(hasShop(it)).toBe(false);
  });

  test('at the first ceremony, once the source has the registrars that the signer advises', async () => {
    const it = await federation({
      now: Date.now(),
      configuration: { sources: [REGISTRY, IMPORT] },
      signer: { upstreams: [{ ...PINNED, registrars: [THEM] }] },
    });
    publishUpstream(it, [far(), shop({ registrar: 'https://other.example.net' })]);
    await it.build();
    expect((await refused(it, { first: true })).message).toContain('the same registrars');
    it.configure({ sources: [REGISTRY, { ...IMPORT, registrars: [THEM] }] });
    await it.publish();
    expect(hasShop(it)).toBe(false);
  });
});

test.each([
  ['renamed', [{ ...IMPORT, name: 'other' }], [{ ...PINNED, name: 'other' }]],
  ['dropped', [], undefined],
])('a source that is %s needs the same in signer.yaml', async (_, imports, upstreams) => {
  const it = await importing([far()]);
  it.configure({ sources: [REGISTRY, ...imports] });
  await stopsWith(it, 'do the same under upstreams in signer.yaml');
  it.configureSigner({ upstreams });
  await it.sign({ first: false });
  await it.release();
  await passes(it);
});

describe.each(['path', 'url'])('a feed by %s', (way) => {
  /** The feed is valid for three days. */
  async function importingWith({ source, upstream, dates }) {
    const it = await federation({
      now: Date.now(),
      signer: { upstreams: [{ ...PINNED, ...upstream }] },
    });
    const site = await serve((...args) => sending(it.read('feed.xml'))(...args));
    const place = way === 'url' && { path: undefined, url: site.url, retries: 0 };
    it.configure({ sources: [REGISTRY, { ...IMPORT, ...place, ...source }] });
    publishUpstream(it, [far(), shop()], { validUntil: it.now + 3 * DAY, ...dates });
    await it.publish();
    return { it, site };
  }
  const status = (it) => it.cli(['status', '--now', it.clock().toISOString()], NO_PROXIES);

  test.each([
    ['dated', {}, 'is 2 days old'],
    ['undated', { createdAt: undefined }, 'has not changed for 2 days'],
  ])('that is %s trips stale-evidence after maxAge', async (_, dates, words) => {
    const { it } = await importingWith({ upstream: { maxAge: 'P1D' }, dates });
    it.now += DAY - 10 * MINUTE;
    await passes(it);
    it.now += DAY + 20 * MINUTE;
    const message = await stop(it);
    expect(message).toContain(words);
    expect(message).toContain('--accept stale-evidence');
    await accept(it, 'stale-evidence');
    await passes(it);
    it.now += 2 * DAY;
    publishUpstream(it, [far()], dates);
    await passes(it);
  });

  test('serves for its grace with an alarm, and no longer', async () => {
    const grace = { grace: 'P2D' };
    const { it, site } = await importingWith({ source: grace, upstream: grace });
    const { handler } = site;
    it.now += 3 * DAY - 10 * MINUTE;
    await passes(it);
    expect(hasShop(it)).toBe(true);
    for (site.handler of [handler, answering(503)]) {
      it.now += DAY / 2;
      const { checks } = await passes(it);
      expect(checks.find(({ check }) => check === 'evidence')).toMatchObject({
        result: 'warning',
        message: expect.stringContaining('serves only for its grace'),
      });
      expect(hasShop(it)).toBe(true);
    }
    const alarm = await status(it);
    expect([alarm.status, alarm.stderr]).toEqual([1, expect.stringContaining('grace')]);
    it.now += 2 * DAY;
    site.handler = handler;
    expect((await failureOf(it.build())).message).toContain('expired');
    publishUpstream(it, [far(), shop()]);
    await passes(it);
    const recovered = await status(it);
    expect(recovered.status, recovered.stdout).toBe(0);
  });

  test('has no grace that the signer has not given', async () => {
    const { it } = await importingWith({ source: { grace: 'P2D' } });
    it.now += 4 * DAY;
    expect(await stop(it)).toContain('expired');
  });

  test('has no grace unless it is the one that was last used', async () => {
    const grace = { grace: 'P2D' };
    const { it } = await importingWith({ source: grace, upstream: grace });
    publishUpstream(it, [far()], { validUntil: it.now + 3 * DAY });
    await it.build();
    it.now += 4 * DAY;
    await stopsWith(it, NEXT_FEED);
    publishUpstream(it, [far()]);
    await passes(it);
  });
});
