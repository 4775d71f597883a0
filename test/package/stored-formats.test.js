// test/fixtures/v1 is what version 1 of each format wrote. It is never made again: every later version must open it.
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import {
  federationStatus,
  listMigrations,
  restoreSignerState,
  reviewRequest,
  verifyJournal,
} from '../../dist/index.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';

/** Two ceremonies were released, and a third was signed. Its key is gone; this federation's token holds another. */
async function stored() {
  const it = await federation({ now: '2030-01-03T10:00:00Z' });
  const kept = it.read('keys/signing.pem');
  for (const name of readdirSync(it.folder)) rmSync(it.path(name), { recursive: true });
  cpSync(join(ROOT, 'test/fixtures/v1'), it.folder, { recursive: true, verbatimSymlinks: true });
  it.write({ 'keys/new.pem': kept });
  return it;
}

test('a release verifies, and knows its key changes', async () => {
  const it = await stored();
  expect(await federationStatus(it.options)).toMatchObject({
    actions: [],
    release: { verified: true },
  });
  expect(listMigrations(it.options)).toMatchObject([
    { stage: 'ready-to-switch', certainly: '2030-01-15T09:00:00Z' },
  ]);
});

test('a journal verifies, and a request passes review with its approval', async () => {
  const it = await stored();
  expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') })).toMatchObject({
    ceremonies: 3,
    refusals: 1,
  });
  expect(reviewRequest(it.options)).toMatchObject({
    refusal: undefined,
    review: { changes: [], approvals: [{ officer: 'officer-1' }] },
  });
});

test('a request and its response are released', async () => {
  const it = await stored();
  expect((await it.release()).aggregates).toMatchObject([{ name: 'all', entities: 2 }]);
  expect((await federationStatus(it.options)).actions).toEqual([]);
});

test.each(['state', 'release'])("the next ceremony goes on from the signer's %s", async (from) => {
  const it = await stored();
  await it.release();
  it.configure({ certificate: 'keys/new.pem', mdq: { aggregate: 'all' } });
  it.configureSigner({
    keys: [{ uri: it.key.uri, certificate: 'keys/new.pem' }],
    retiredKeys: 'keys/signing.pem',
  });
  if (from === 'release') {
    rmSync(it.path('ceremony'), { recursive: true });
    await restoreSignerState({
      ...it.options,
      token: it.access,
      release: it.path('aggregates/current'),
    });
  }
  const { review } = await it.publish({ first: false });
  expect(review).toMatchObject({ gates: [], lastSignedAt: '2030-01-03T09:00:00.000Z' });
  expect(
    review.changes
      .flatMap(({ differences }) => differences)
      .filter(({ subject }) => subject !== 'other'),
  ).toEqual([]);
});
