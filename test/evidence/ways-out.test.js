import { expect, test } from 'vitest';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { accept, stop } from './advice.js';
import { importing, MINUTE, passes, publishUpstream, THEM } from './upstream.js';

const far = (options) => idp('far', { registrar: THEM, ...options });
const shop = sp('shop', { registrar: THEM });
const waiver = (rule, entityID) => ({ rule, entityID, reason: 'Known', expires: '2099-01-01' });

test('reordering MDQ trees passes, and moving the first one trips mass-removal', async () => {
  const mdq = [{ aggregate: 'all' }, { aggregate: 'all', path: 'second/entities' }];
  const it = await federation({ now: Date.now(), configuration: { mdq } });
  await it.publish();
  it.configure({ mdq: mdq.toReversed() });
  await passes(it);
  it.configure({ mdq });
  await passes(it);
  it.configure({ mdq: [{ aggregate: 'all', path: 'moved/entities' }, mdq[1]] });
  expect(await stop(it)).toMatch(/\(mdq\) disappears.*--accept mass-removal/s);
  await accept(it, 'mass-removal');
  await passes(it);
});

test('a new waiver for one import needs an acceptance only if it is for a scope', async () => {
  const it = await importing([far()]);
  const second =
    '<md:SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST" Location="ftp://idp.far.example.org/sso"/>';
  publishUpstream(it, [far().replace('</md:IDPSSODescriptor>', `${second}$&`), shop]);
  await passes(it);
  expect(it.published()).not.toContain('ftp://');
  it.configure({ waivers: [waiver('endpoint-url', 'https://idp.far.example.org/idp')] });
  await passes(it);
  expect(it.published()).toContain('ftp://');

  publishUpstream(it, [far({ scope: 'ac.uk' }), shop]);
  const found = (await it.build()).findings.find((one) => one.message.includes('ac.uk'));
  it.configure({ waivers: [waiver(found.rule, found.entityID)] });
  expect(await stop(it)).toContain('--accept unvouched');
  await accept(it, 'unvouched');
  expect(it.published()).toContain('>ac.uk<');
});

test('a feed that is replaced during the build is carried as it was read', async () => {
  const it = await importing([far()]);
  const editions = ['One', 'Two', 'Three'].map((name) => {
    publishUpstream(it, [far({ name })]);
    return it.read('feed.xml');
  });
  it.now += MINUTE;
  let turn = 0;
  const clock = () => {
    it.write({ 'feed.xml': editions[turn++ % editions.length] });
    return it.clock();
  };
  await it.build({ clock });
  const carried = it.read('request/evidence/upstream.xml');
  const nameIn = (xml) => />(One|Two|Three)</.exec(xml)[1];
  expect(turn).toBeGreaterThan(1);
  expect(nameIn(it.read('request/all.xml'))).toBe(nameIn(carried));
  expect((await it.sign({ first: false })).review.gates).toEqual([]);
});
