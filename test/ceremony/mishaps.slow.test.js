import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { restoreSignerState, reviewRequest, verifyJournal } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { ROOT } from '../support/scratch.js';

const entitiesOf = (xml) => xml.slice(xml.indexOf('<md:EntityDescriptor'));

test('a lost response: the same request is signed again', async () => {
  const it = await federation();
  await it.build();
  await it.sign();
  rmSync(it.response);
  expect((await it.sign({ first: false })).review.notes).toEqual([
    expect.stringMatching(/this very request was signed/),
  ]);
  await it.release();
  expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') })).toMatchObject({
    ceremonies: 2,
    releaseEntry: 2,
  });
});

test('a signed request that was never released: the next one goes through, and the review says so', async () => {
  const it = await federation();
  await it.publish();
  it.register({ 'new.xml': sp('new') });
  await it.build();
  await it.sign();
  const { review, released } = await it.publish();
  expect(review.notes).toEqual([expect.stringMatching(/was not the current release/)]);
  expect(released.aggregates[0].entities).toBe(3);
});

test('lost signer state is restored from the last release, and the next review goes on from it', async () => {
  const it = await federation({ configuration: { mdq: { aggregate: 'all' } } });
  await it.publish();
  cpSync(it.request, it.path('old'), { recursive: true });
  await it.publish();
  rmSync(it.path('ceremony'), { recursive: true });
  it.register({ 'new.xml': sp('new') });
  await it.build();
  expect((await failureOf(it.sign({ first: false }))).message).toMatch(/journal restore/);
  it.write({
    'aggregates/current/entities.jsonl.copy': it.published('entities.jsonl'),
    'aggregates/current/entities.jsonl': 'not believed',
  });
  expect(await it.cli(['journal', 'restore', 'aggregates/current'])).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/Restored 2 entities/),
  });
  expect(reviewRequest({ ...it.options, request: it.path('old') }).refusal.message).toMatch(
    /newer-request/,
  );
  const { review } = await it.sign({ first: false });
  expect(review).toMatchObject({
    gates: [],
    notes: [],
    changes: [{ change: 'added', entityID: 'https://sp.new.example.org/sp' }],
  });
  expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') })).toMatchObject({
    restores: 1,
    ceremonies: 1,
    releaseEntry: 2,
  });
});

test('state is restored only from what our own key signed', async () => {
  const [it, other] = [await federation(), await federation()];
  await it.publish();
  await other.publish();
  const restore = (from) =>
    restoreSignerState({
      ...it.options,
      token: it.access,
      release: from.path('aggregates/current'),
    });
  expect((await failureOf(restore(other))).code).toBe('bad-release');
  it.write({ 'aggregates/current/all.xml': it.published().replace('/acs', '/xxx') });
  expect((await failureOf(restore(it))).code).toBe('digest-mismatch');
});

test('a lost index is restored, and so is state that two wrong clocks have put in the future', async () => {
  const it = await federation();
  await it.publish();
  const release = it.path('aggregates/current');
  rmSync(
    it.path(
      'ceremony',
      readdirSync(it.path('ceremony')).find((name) => name.startsWith('entities-')),
    ),
  );
  expect((await failureOf(it.sign())).code).toBe('bad-state');
  await restoreSignerState({ ...it.options, token: it.access, release });
  it.now = '2099-01-01T00:00:00Z';
  await it.build();
  await it.sign();
  it.now = undefined;
  expect((await failureOf(it.publish())).message).toMatch(/dated in the future.*journal restore/);
  expect(
    (await failureOf(restoreSignerState({ ...it.options, token: it.access, release }))).message,
  ).toMatch(/--reason/);
  await restoreSignerState({
    ...it.options,
    token: it.access,
    release,
    reason: 'Both clocks were wrong',
  });
  expect((await it.publish()).released.aggregates[0].entities).toBe(2);
});

test('a release that went out under a wrong clock is replaced, once the operator says so', async () => {
  const it = await federation();
  const { released } = await it.publish();
  it.now = '2099-01-01T00:00:00Z';
  await it.publish();
  it.now = undefined;
  await restoreSignerState({
    ...it.options,
    token: it.access,
    release: released.folder,
    reason: 'Both clocks were wrong',
  });
  expect((await failureOf(it.publish())).message).toMatch(/--clock-was-wrong/);
  expect((await it.cli(['release', 'request', 'response.json', '--clock-was-wrong'])).status).toBe(
    0,
  );
  expect((await it.publish()).released.validUntil < '2099').toBe(true);
});

test('two runs in one second make two releases, in order', async () => {
  const it = await federation({ now: '2030-01-01T00:00:00.100Z' });
  const first = await it.publish();
  it.now = '2030-01-01T00:00:00.600Z';
  it.register({ 'new.xml': sp('new') });
  const second = await it.publish();
  expect(readdirSync(it.path('aggregates/releases'))).toEqual([
    first.released.id,
    second.released.id,
  ]);
  expect(it.published()).toContain('sp.new.example.org');
});

test('of several runs at once, each either releases or says that it is locked out', async () => {
  const it = await federation();
  const runs = await Promise.all([1, 2, 3].map(() => it.cli(['run', '--first', '--json'])));
  const done = runs.filter(({ status }) => status === 0);
  expect(done.length).toBeGreaterThan(0);
  for (const { json } of runs.filter(({ status }) => status !== 0))
    expect(json.error.code).toBe('locked');
  expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') }).ceremonies).toBe(
    done.length,
  );
});

test('a lock holds while its owner lives, and not after it is killed', async () => {
  const it = await federation();
  await it.build();
  const script = `const { withLock } = await import(process.argv[1]);
    await withLock(process.argv[2], () => new Promise((done) => { console.log('held'); setTimeout(done, 60000); }));`;
  const owner = spawn(process.execPath, [
    '--input-type=module',
    '-e',
    script,
    join(ROOT, 'dist/core/base/lock.js'),
    it.path('ceremony'),
  ]);
  await once(owner.stdout, 'data');
  const error = await failureOf(it.sign());
  owner.kill('SIGKILL');
  await once(owner, 'exit');
  expect(error).toMatchObject({
    code: 'locked',
    exitCode: 3,
    message: expect.stringContaining(`process ${owner.pid}`),
  });
  await it.sign();
  expect(readdirSync(it.path('ceremony')).filter((name) => name.startsWith('.'))).toEqual([]);
});

test("an earlier release's content goes out again as a new release, without keys compromised since", async () => {
  const stolen = softwareKey();
  const it = await federation({
    entities: { 'idp.xml': idp('north'), 'sp.xml': sp('library', { keys: [stolen] }) },
  });
  const { released } = await it.publish();
  const good = entitiesOf(it.published());
  it.register({ 'idp.xml': idp('north', { location: 'https://wrong.example.org/' }) });
  await it.publish();
  const { json } = await it.cli(['run', '--from-release', released.folder, '--json']);
  expect(json.id > released.id).toBe(true);
  expect(entitiesOf(it.published())).toBe(good);
  it.write({ 'compromised.txt': stolen.fingerprint });
  await it.build({ fromRelease: released.folder });
  expect(it.requested()).toEqual(['https://idp.north.example.org/idp']);
});

test('a response is never written over some other file', async () => {
  const it = await federation();
  await it.build();
  expect((await failureOf(it.sign({ out: it.signer }))).code).toBe('file-exists');
  expect((await failureOf(it.sign({ out: `${it.path('folder')}/` }))).code).toBe('usage');
  expect(readdirSync(it.folder)).not.toContain('ceremony');
});
