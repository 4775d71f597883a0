import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { federationStatus, restoreSignerState, verifyJournal } from '../../dist/index.js';
import { endorse, endorsing } from '../evidence/upstream.js';
import { failureOf } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { DAY, HOUR } from './published.js';

const START = Date.parse('2030-01-01T00:00:00Z');
const kept = (it) => readdirSync(it.path('aggregates/releases'));
const restore = (it, reason) =>
  restoreSignerState({
    ...it.options,
    token: it.access,
    release: it.path('aggregates/current'),
    reason,
  });

async function publishHourly(it, times) {
  const ids = [];
  for (let count = 0; count < times; count++) {
    it.now += HOUR;
    ids.push((await it.publish({ first: false })).released.id);
  }
  return ids;
}

test.each([
  ['ten years', 3650 * DAY],
  ['six hours', 6 * HOUR],
])('clocks were %s ahead until no good release was left', async (_, ahead) => {
  const mdq = { aggregate: 'all', renewBefore: 'P7D' };
  const it = await federation({ now: START, configuration: { keepReleases: 2, mdq } });
  const good = (await it.publish()).released.id;
  it.now += ahead;
  await publishHourly(it, 2);
  expect(kept(it)).not.toContain(good);

  it.now = START + HOUR;
  expect((await failureOf(it.publish())).message).toMatch(/journal restore/);
  expect((await failureOf(restore(it))).message).toMatch(/clock was wrong.*--reason/);
  it.now += 1000;
  await restore(it, 'The clocks were wrong');
  expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') }).restores).toBe(1);
  const { review } = await it.sign({ first: false });
  expect([review.changes, review.notes]).toEqual([[], []]);
  const { id } = await it.release({ clockWasWrong: true });
  expect((await federationStatus(it.options)).actions).toEqual([]);
  const later = await publishHourly(it, 1);
  expect(kept(it)).toEqual([id, ...later]);
});

test('a request that was signed before the clocks went wrong cannot be replayed after the restore', async () => {
  const it = await federation({ now: START });
  await it.publish();
  await it.build({ out: it.path('old') });
  it.now += DAY;
  await publishHourly(it, 1);
  it.now = START + HOUR;
  await restore(it, 'The clocks were wrong');
  expect((await failureOf(it.sign({ request: it.path('old') }))).message).toMatch(/replay/);
});

test('an endorsement from the future does not shut out the next honest one', async () => {
  const it = await endorsing();
  const start = new Date(it.now ?? Date.now()).getTime();
  it.now = start + 3650 * DAY;
  it.register({ 'new.xml': sp('new') });
  await endorse(it);
  await it.publish();
  it.now = start + HOUR;
  await restore(it, 'The clocks were wrong');
  it.register({ 'newer.xml': sp('newer') });
  await endorse(it);
  await it.build();
  await it.sign();
  await it.release({ clockWasWrong: true });
  await publishHourly(it, 1);
  expect(it.published()).toContain('sp.newer.example.org');
});
