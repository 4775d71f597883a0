import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';

test("the dates of an unchanged entity's keys are corrected, and nothing else that looks like one", async () => {
  const [older, signed, released, later] = ['08', '09', '10', '11'].map(
    (hour) => `2030-01-01T${hour}:00:00.000Z`,
  );
  const [first, second] = [softwareKey(), softwareKey()].map((key) => ({ ...key, use: 'signing' }));
  const name = `Umeå ,"since":"${signed}`;
  const entities = (...keys) => ({ 'idp.xml': idp('north', { name, keys }) });
  const it = await federation({ now: older, entities: entities(first) });
  const remembered = () => {
    const files = readdirSync(it.path('ceremony'), { recursive: true });
    const indexes = files.filter((file) => /entities.*\.jsonl$/.test(file));
    expect(indexes).toHaveLength(1);
    return it.read('ceremony', indexes[0]).split('\n')[1];
  };
  await it.publish();

  it.now = signed;
  it.register(entities(first, second));
  await it.build();
  await it.sign();
  const before = remembered();
  it.now = released;
  await it.release();

  it.now = later;
  expect((await it.publish()).review.changes).toEqual([]);
  expect(remembered()).toBe(before.replace(`"since":"${signed}"`, `"since":"${released}"`));
  const entity = JSON.parse(remembered());
  expect([entity.name, entity.keys.map(({ since }) => since).sort()]).toEqual([
    name,
    [older, released],
  ]);
});
