import { rmSync } from 'node:fs';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { restoreSignerState, verifyJournal } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { federation } from '../support/federation.js';

const JOURNAL = 'ceremony/journal.jsonl';
const releases = [];
let it, lines;
const check = (number) => verifyJournal({ ...it.options, release: releases[number - 1] });
const refusalOf = async (number) => (await failureOf(() => check(number))).message;
const restore = (number) =>
  restoreSignerState({
    ...it.options,
    token: it.access,
    release: releases[number - 1],
    reason: 'Lost',
  });
const signAnother = async () => {
  await it.build();
  await it.sign();
};

beforeAll(async () => {
  it = await federation();
  for (let count = 0; count < 4; count++) releases.push((await it.publish()).released.folder);
  lines = it.read(JOURNAL).split(/(?<=\n)/);
});
beforeEach(() => rmSync(it.path('ceremony'), { recursive: true }));

test('a restore accounts for the releases before it', async () => {
  await restore(4);
  expect(check(2)).toMatchObject({ releaseBeforeRestore: 1 });
  expect(check(2).releaseEntry).toBeUndefined();
  expect(check(4)).toMatchObject({ releaseEntry: 1 });
});

test('a restore on top of an old backup accounts for the gap', async () => {
  it.write({ [JOURNAL]: lines[0] });
  await restore(4);
  expect([check(1).releaseEntry, check(3).releaseBeforeRestore]).toEqual([1, 2]);
});

test('a restore from a stale release is found out by a newer receipt, and the advice works', async () => {
  await restore(2);
  expect(await refusalOf(3)).toMatch(
    /cut off.*journal restore with the current release and --reason/,
  );
  await restore(4);
  expect(check(3).releaseBeforeRestore).toBe(2);
});

test('a journal that was begun again without a restore is not excused, then or by a later restore', async () => {
  await signAnother();
  expect(await refusalOf(3)).toMatch(/holds later ones/);
  await restore(4);
  expect(await refusalOf(3)).toMatch(/holds later ones/);
});

test('a restore does not excuse a ceremony after it that was cut out', async () => {
  await restore(4);
  const kept = it.read(JOURNAL);
  releases.push((await it.publish()).released.folder);
  it.write({ [JOURNAL]: kept });
  expect(await refusalOf(5)).toMatch(/cut off/);
  rmSync(it.path('ceremony'), { recursive: true });
  await restore(5);
  expect(check(5).releaseEntry).toBe(1);
});

test('a receipt that our key did not sign is never excused', async () => {
  await restore(4);
  const receipt = JSON.parse(
    it.read('aggregates/releases', releases[0].split('/').at(-1), 'release.json'),
  );
  const record = JSON.parse(atob(receipt.record.payload));
  receipt.record.payload = btoa(JSON.stringify({ ...record, signedAt: '2020-01-01T00:00:00Z' }));
  it.write({ 'receipt/release.json': JSON.stringify(receipt) });
  const verify = () => verifyJournal({ ...it.options, release: it.path('receipt') });
  expect((await failureOf(verify)).message).toMatch(/not signed for .* by a key in/);
});
