import { expect, test } from 'vitest';
import { DAY, MINUTE, REGISTRY } from '../evidence/upstream.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';

const HOLDING = { sources: [{ ...REGISTRY, onError: 'hold' }] };
const now = Date.now();
const until = (time) => sp('lib', { attributes: `validUntil="${new Date(time).toISOString()}"` });
const good = until(now + DAY);

async function published(configuration) {
  const entities = { 'i.xml': idp('north'), 's.xml': good };
  const it = await federation({ now, configuration, entities });
  await it.publish();
  it.now += MINUTE;
  return it;
}

async function keeps(it, files, aggregate = 'all') {
  it.register(files);
  await it.build();
  return it.read('request', `${aggregate}.xml`).includes('sp.lib');
}

test('a slip in an entityID, a stale copy or a renamed aggregate loses no entity', async () => {
  const it = await published(HOLDING);
  for (const slip of [
    good.replace('entityID=', 'entityId='),
    good.replace('/sp"', '/sp x"'),
    good.replace('entityID="https://', 'entityID="'),
  ])
    expect(await keeps(it, { 's.xml': slip })).toBe(true);
  expect(await keeps(it, { 's.xml': good, 'old.xml': until(now - DAY) })).toBe(true);
  it.configure({ aggregates: [{ name: 'renamed' }] });
  expect(await keeps(it, { 's.xml': '<', 'old.xml': null }, 'renamed')).toBe(true);
});

test('an entity is not held beyond its date, even if holding began after its file broke', async () => {
  const it = await published({});
  it.now += 2 * DAY;
  it.configure(HOLDING);
  expect(await keeps(it, { 's.xml': '<' })).toBe(false);
  expect(await keeps(it, { 's.xml': sp('lib', { attributes: 'validUntil="2020-01-01"' }) })).toBe(
    false,
  );
});
