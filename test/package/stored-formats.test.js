// test/fixtures/v1, v2 and v3 are what each version of the formats wrote. They are never made again: every
// later version must open them.
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import {
  federationStatus,
  listMigrations,
  restoreSignerState,
  reviewRequest,
  reviewRequestAsync,
  verifyJournal,
} from '../../dist/index.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';

/** Two ceremonies were released, and a third was signed. Its key is gone; this federation's token holds another. */
async function stored(version) {
  const it = await federation({ now: '2030-01-03T10:00:00Z' });
  const kept = it.read('keys/signing.pem');
  for (const name of readdirSync(it.folder)) rmSync(it.path(name), { recursive: true });
  cpSync(join(ROOT, 'test/fixtures', version), it.folder, {
    recursive: true,
    verbatimSymlinks: true,
  });
  it.write({ 'keys/new.pem': kept });
  return it;
}

/** Keeps the stored settings, but for the signing key and the officers, whose keys are gone. */
function moveToNewKey(it) {
  it.configure({ ...parse(it.read('fedsign.yaml')), certificate: 'keys/new.pem' });
  it.configureSigner({
    ...parse(it.read('signer.yaml')),
    keys: [{ uri: it.key.uri, certificate: 'keys/new.pem' }],
    retiredKeys: 'keys/signing.pem',
    approvals: undefined,
  });
}

describe.each([
  { version: 'v1', aggregates: [{ name: 'all', entities: 2 }] },
  ...['v2', 'v3'].map((version) => ({
    version,
    aggregates: [
      { name: 'all', entities: 3 },
      { name: 'export', entities: 1 },
    ],
  })),
])('$version', ({ version, aggregates }) => {
  test('a release verifies, and knows its key changes', async () => {
    const it = await stored(version);
    expect(await federationStatus(it.options)).toMatchObject({
      actions: [],
      release: { verified: true },
    });
    expect(listMigrations(it.options)).toMatchObject([
      { stage: 'ready-to-switch', certainly: '2030-01-15T09:00:00Z' },
    ]);
  });

  test('a journal verifies, and a request passes review with its approval', async () => {
    const it = await stored(version);
    expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') })).toMatchObject({
      ceremonies: 3,
      refusals: 1,
    });
    expect(reviewRequest(it.options)).toMatchObject({
      refusal: undefined,
      review: { changes: [], approvals: [{ officer: 'officer-1' }] },
    });
  });

  test('build says to upgrade the signer if the last release is of an earlier version', async () => {
    const it = await stored(version);
    moveToNewKey(it);
    await it.build();
    expect(it.warnings.some((text) => text.includes('Upgrade the signer'))).toBe(version !== 'v3');
  });

  test('a request and its response are released', async () => {
    const it = await stored(version);
    expect((await it.release()).aggregates).toMatchObject(aggregates);
    expect((await federationStatus(it.options)).actions).toEqual([]);
  });

  test.each(['state', 'release'])(
    "the next ceremony goes on from the signer's %s",
    async (from) => {
      const it = await stored(version);
      await it.release();
      moveToNewKey(it);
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
    },
  );
});

describe('what version 2 added', () => {
  test('the feed and the endorsement in a request still vouch for its entities', async () => {
    const { review } = await reviewRequestAsync((await stored('v2')).options);
    expect(review).toMatchObject({
      unvouched: [],
      evidence: [
        { name: 'upstream', kind: 'feed' },
        { name: 'registry', kind: 'endorsement', signedBy: ['keeper'] },
      ],
    });
  });

  test('a release strips its export, and carries over the MDQ documents of both trees', async () => {
    const it = await stored('v2');
    const documents = () =>
      ['entities', 'export/entities'].flatMap((tree) =>
        readdirSync(it.path('aggregates/current', tree)).map((name) =>
          it.published(`${tree}/${name}`),
        ),
      );
    const before = documents();
    await it.release();
    expect([before.length, documents()]).toEqual([4, before]);
    const local = 'https://federation.example.org/local';
    expect(it.published('all.xml')).toContain(local);
    expect(it.published('export.xml')).not.toContain(local);
  });

  test("the signer's state has the entities' texts, and an entity that nobody endorsed stops it", async () => {
    const it = await stored('v2');
    await it.release();
    moveToNewKey(it);
    it.register({
      'sp.xml': it
        .read('entities/sp.xml')
        .replace('<md:SPSSODescriptor', '$& WantAssertionsSigned="false"'),
    });
    await it.build();
    const { review } = await reviewRequestAsync(it.options);
    expect(review.gates.map(({ gate }) => gate)).toEqual(['unvouched']);
    expect(review.changes).toMatchObject([
      { differences: [{ text: expect.stringContaining('WantAssertionsSigned') }] },
    ]);
  });
});

describe('what version 3 added', () => {
  test('two endorsers who signed their own times are a quorum, and one has set an endorsement aside', async () => {
    const it = await stored('v3');
    const { sources, publicSuffixes } = JSON.parse(it.read('request/provenance.json'));
    expect(publicSuffixes).toEqual(['ac.uk']);
    expect(sources[0].headings.flatMap(({ supersedes = [] }) => supersedes)).not.toEqual([]);
    const { review } = await reviewRequestAsync(it.options);
    expect(review.unvouched).toEqual([]);
    expect(review.evidence.at(-1).signedBy.toSorted()).toEqual(['keeper', 'second']);
  });

  test("the record tells the build of the signer's maxAge", async () => {
    const it = await stored('v3');
    await it.release();
    moveToNewKey(it);
    it.now = '2030-01-09T09:00:00Z';
    expect((await it.build()).gates).toMatchObject([{ gate: 'stale-evidence' }]);
  });
});
