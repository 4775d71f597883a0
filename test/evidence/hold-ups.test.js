import { describe, expect, test } from 'vitest';
import { declareCompromise } from '../../dist/index.js';
import { forgeAggregate } from '../ceremony/forgery.js';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { reviewScreen } from '../support/in-process.js';
import { softwareKey } from '../support/keys.js';
import {
  accepting,
  endorse,
  IMPORT,
  importing,
  KEEPER,
  MINUTE,
  passes,
  publishUpstream,
  REGISTRY,
  refused,
  THEM,
  unvouchedIn,
} from './upstream.js';

const [key, other] = [softwareKey(), softwareKey()];
const CATEGORY = 'http://macedir.org/entity-category';
const far = (options) => idp('far', { registrar: THEM, keys: [key], ...options });
const shop = (options) => sp('shop', { registrar: THEM, ...options });
const hasShop = (it) => it.published().includes('sp.shop.');

describe("an upstream's registrant cannot hold up a release", () => {
  test('with an expired role that is removed anyway, a carriage return or no registrar', async () => {
    const it = await importing([far()]);
    it.write({ endorsers: KEEPER.line });
    it.configureSigner({ endorsers: { allowedSigners: 'endorsers' } });
    it.configure({ sources: [{ ...REGISTRY, endorsement: 'endorsement' }, IMPORT] });
    await endorse(it);
    const role =
      '<md:RoleDescriptor protocolSupportEnumeration="urn:x" validUntil="2020-01-01T00:00:00Z"/>';
    for (const entity of [
      shop().replace('<md:SPSSODescriptor', `${role}$&`),
      shop({ entityID: 'https://sp.shop.example.org/sp&#13;' }),
      shop({ registrar: undefined }),
    ]) {
      publishUpstream(it, [far(), entity]);
      await passes(it);
      expect(hasShop(it)).toBe(true);
    }
  });

  test('by registering a key that is compromised', async () => {
    const entities = { 'north.xml': idp('north'), 'library.xml': sp('library', { keys: [other] }) };
    const it = await importing([far(), shop()], { entities });
    await declareCompromise({
      configuration: it.configuration,
      key: other.fingerprint,
      reason: 'Stolen',
      clock: it.clock,
    });
    await passes(it);
    publishUpstream(it, [far(), shop({ keys: [key, other] })]);
    const { findings } = await it.build();
    expect(findings.map(({ rule }) => rule)).toContain('compromised-key-added');
    await passes(it);
    expect(hasShop(it)).toBe(false);
  });

  test('with a long name that many values repeat', async () => {
    const it = await importing([far()]);
    const values = Array.from({ length: 300 }, (_, i) => i).join(
      '</saml:AttributeValue><saml:AttributeValue>',
    );
    publishUpstream(it, [
      far(),
      shop({ extensions: entityAttribute(`urn:x:${'a'.repeat(100_000)}`, values) }),
    ]);
    const review = await passes(it);
    expect(hasShop(it)).toBe(true);
    expect(JSON.stringify(review.changes).length).toBeLessThan(1_000_000);
  });
});

describe('is unvouched', () => {
  test.each([
    [{ strip: { attributes: [{ name: CATEGORY }] } }, CATEGORY],
    [{ groupName: 'urn:other' }, 'urn:other'],
  ])('an aggregate that gets %j, once', async (settings, shown) => {
    const it = await importing([far({ extensions: entityAttribute(CATEGORY, 'urn:x:hidden') })]);
    it.configure({ aggregates: [{ name: 'all', ...settings }] });
    expect((await it.build()).gates.map(({ gate }) => gate)).toEqual(['unvouched']);
    expect(await unvouchedIn(it)).toContain(shown);
    await it.publish({ first: false, ...accepting('unvouched') });
    await passes(it);
  });

  test('half of a repair', async () => {
    const method = '<md:EncryptionMethod Algorithm="http://www.w3.org/2009/xmlenc11#aes256-gcm "/>';
    const it = await importing([shop().replace('</md:KeyDescriptor>', `${method}$&`)]);
    await it.build();
    forgeAggregate(it, (xml) => xml.replace(/<md:EncryptionMethod.*?EncryptionMethod>/, ''));
    expect(await unvouchedIn(it)).toContain('EncryptionMethod removed');
  });

  test('an entity of ours in the place of an import that was padded out of its feed', async () => {
    const it = await importing([far(), shop()]);
    const padding = Array.from({ length: 300 }, (_, i) => ` xmlns:u${i}="urn:u:${i}"`).join('');
    it.write({ 'feed.xml': it.read('feed.xml').replace('<md:IDPSSODescriptor', `$&${padding}`) });
    await passes(it);
    it.now += MINUTE;
    it.register({ 'far.xml': idp('far', { keys: [other] }) });
    await it.build();
    expect(await unvouchedIn(it)).toContain("is someone else's");
  });

  test('each of many entities, and the screen names them all', async () => {
    const it = await importing([far()]);
    const labels = ['a', 'b', 'c', 'd', 'e'];
    it.write(
      Object.fromEntries(
        labels.map((label) => [`more/${label}.xml`, idp(label, { registrar: THEM })]),
      ),
    );
    it.configure({ sources: [REGISTRY, IMPORT, { name: 'more', kind: 'import', path: 'more' }] });
    await it.build();
    await refused(it);
    const lines = (await reviewScreen(it)).split('\n');
    expect(lines.filter((line) => line.startsWith('! unvouched: https://idp.'))).toHaveLength(5);
  });

  test('an edit of any length', async () => {
    const it = await importing([far()]);
    const select = { entityIDs: [`urn:${'x'.repeat(1000)}`] };
    it.configure({ edits: [{ select, add: [{ name: 'urn:a', value: 'b' }] }] });
    await it.build();
    expect(await unvouchedIn(it)).toMatch(/edit 1: .*x…x/);
  });
});
