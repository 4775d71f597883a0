import { existsSync } from 'node:fs';
import { beforeEach, expect, test } from 'vitest';
import { reviewWaitingRequest } from '../../dist/index.js';
import { accepting, MINUTE, sshKey } from '../evidence/upstream.js';
import { failureOf } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { reviewScreen } from '../support/in-process.js';
import { runThroughPipe, send, signWaiting } from './pipe.js';

let it;
const waiting = () => it.read('ceremony/waiting/all.xml');
function rename(name) {
  it.register({ 'idp.xml': idp('north', { name }) });
  return runThroughPipe(it);
}

beforeEach(async () => {
  it = await federation({ now: Date.now(), signer: { unattended: true } });
  await it.publish();
  await rename('Second');
});

test('a later request replaces it, but not one that fails a check', async () => {
  await rename('Third');
  expect(waiting()).toContain('Third');
  it.configure({ validity: 'P20D' });
  expect((await rename('Fourth')).error).toMatchObject({ code: 'policy', exitCode: 1 });
  expect(waiting()).toContain('Third');
});

test('nothing waits once anything newer is signed', async () => {
  it.register({ 'idp.xml': idp('north') });
  expect((await runThroughPipe(it)).error).toBeUndefined();
  expect((await failureOf(signWaiting(it))).code).toBe('nothing-waits');
  await rename('Third');
  it.now += MINUTE;
  await it.publish();
  expect(existsSync(it.path('ceremony/waiting'))).toBe(false);
});

test('while the custodian is asked, a sender is turned away at once', async () => {
  let meanwhile;
  const confirm = async () => {
    meanwhile = await rename('Swapped');
    return true;
  };
  const { review } = await signWaiting(it, { confirm });
  expect(meanwhile.error).toMatchObject({ code: 'locked', exitCode: 3 });
  expect(review.changes[0].name).toBe('Second');
});

test('after a review, it stays for half an hour', async () => {
  await reviewWaitingRequest(it.options);
  expect((await rename('Swapped')).error.message).toMatch(/not replaced while someone reviews it/);
  expect(waiting()).toContain('Second');
  it.now += 30 * MINUTE;
  await rename('Third');
  expect(waiting()).toContain('Third');
});

test('the journal gets the same wait once, and only ten refusals in a day', async () => {
  await runThroughPipe(it);
  await runThroughPipe(it);
  const refusals = () => it.journal().filter(({ event }) => event === 'refused');
  expect(refusals().map(({ details }) => details.code)).toEqual(['waiting']);
  it.now += 2 * 24 * 60 * MINUTE;
  for (let count = 0; count < 15; count++) {
    it.now += MINUTE;
    expect((await send(it)).error.message).toMatch(/stale/);
  }
  expect(refusals()).toHaveLength(11);
});

test('with approvals for gates, officers are needed only for one, and what they approve stays', async () => {
  const officer = sshKey('officer');
  it.write({ officers: officer.line });
  it.configureSigner({ approvals: { allowedSigners: 'officers', quorum: 1, required: 'gates' } });
  await signWaiting(it);
  expect((await runThroughPipe(it)).error).toBeUndefined();

  it.configure({ aggregates: [{ name: 'renamed' }] });
  await runThroughPipe(it);
  const refusal = await failureOf(signWaiting(it, accepting('mass-removal')));
  expect(refusal.message).toMatch(/check approvals/);
  const approved = await it.cli(['approve', '--waiting', '--identity', officer.identity]);
  expect([approved.status, approved.stdout]).toEqual([0, expect.stringMatching(/GATE/)]);
  it.now += 60 * MINUTE;
  expect((await runThroughPipe(it)).error.message).toMatch(/while officers approve it/);
  const { review } = await signWaiting(it, accepting('mass-removal'));
  expect(review.approvals).toMatchObject([{ officer: 'officer' }]);
  expect((await runThroughPipe(it)).error).toBeUndefined();
});

test('the review gives the earliest expiry, which for carried documents is renewBefore', async () => {
  it.configure({ mdq: { aggregate: 'all', renewBefore: 'P4D' } });
  it.now += MINUTE;
  await it.build();
  expect(await reviewScreen(it)).toMatch(/^Expiry .*\(9 days\)$/m);
  await it.publish();
  it.now += MINUTE;
  await it.build();
  expect(await reviewScreen(it)).toMatch(/^Expiry .*\(4 days\)$/m);
});
