// The signer's end, given what `run` does not send.
import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { afterEach, beforeAll, expect, test } from 'vitest';
import { MINUTE } from '../evidence/upstream.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { part, runThroughPipe, send, streamOf } from './pipe.js';

const OPENING = 'fedsign-request 1\n';
let it, whole;

function state() {
  const paths = readdirSync(it.path('ceremony'), { recursive: true }).sort();
  return paths.map((path) => [
    path,
    statSync(it.path('ceremony', path)).isFile() &&
      readFileSync(it.path('ceremony', path), 'latin1'),
  ]);
}

async function expectRefused(sent, code, message) {
  const before = state();
  const { error, response } = await send(it, sent);
  expect([error.code, error.exitCode, response], error.message).toEqual([code, 1, undefined]);
  expect(error.message).toMatch(message);
  expect(state()).toEqual(before);
}

beforeAll(async () => {
  it = await federation({ now: Date.now(), signer: { unattended: true } });
  await it.publish();
  it.register({ 'idp.xml': idp('north', { name: 'Waits' }) });
  await runThroughPipe(it);
  it.register({ 'idp.xml': idp('north') });
  it.now += MINUTE;
  await it.build();
  whole = streamOf(it);
});
afterEach(() => it.configureSigner({ unattended: true, limits: undefined, keys: [it.key.held] }));

test('a stream that is cut off anywhere changes nothing', async () => {
  for (const length of [0, 5, OPENING.length, OPENING.length + 2, 200, whole.length >> 1, -1])
    await expectRefused(whole.subarray(0, length), 'bad-stream', /cut off/);
});

test('nor does one that is not a request', async () => {
  await expectRefused('GET / HTTP/1.1\r\n', 'bad-stream', /does not start with/);
  for (const length of ['-1\n', '1e3\n', '007\n', '\n', '9'.repeat(100)])
    await expectRefused(OPENING + length, 'bad-stream', /where a length belongs/);
  await expectRefused(Buffer.concat([whole, part('--accept')]), 'bad-stream', /goes on after/);
  await expectRefused(OPENING + part('[]'), 'bad-request', /not a valid request/);
  const manifest = it.read('request/request.json').replace('"all"', '"../../journal"');
  await expectRefused(OPENING + part(manifest), 'bad-request', /name must be/);
});

test('nor one that is too large, which is refused before it is read', async () => {
  const open = new PassThrough();
  open.write(`${OPENING}${5 * 2 ** 30}\n`);
  await expectRefused(open, 'over-limit', /too large: the limit is 4096 MiB/);
  it.configureSigner({ limits: { requestMiB: 1 } });
  const start = OPENING + part(it.read('request/request.json'));
  await expectRefused(`${start}${2 ** 20}\n`, 'over-limit', /too large/);
});

test('nor one that is too slow, while which another sender is turned away', async () => {
  it.configureSigner({ limits: { receiveTime: 'PT2S' } });
  const slow = new PassThrough();
  slow.write(whole.subarray(0, 500));
  const refused = expectRefused(slow, 'over-limit', /too slow/);
  expect((await send(it, whole)).error.code).toBe('locked');
  await refused;
});

test('a file that was changed on the way is refused, and does not wait', async () => {
  const changed = whole.toString('latin1').replace('north.example', 'south.example');
  const { error } = await send(it, Buffer.from(changed, 'latin1'));
  expect(error.code).toBe('request-changed');
  expect(it.read('ceremony/waiting/all.xml')).toContain('Waits');
});

test('requests that are too frequent are refused until the hour has passed', async () => {
  it.now += 61 * MINUTE;
  it.configureSigner({ limits: { requestsPerHour: 2 } });
  for (const _ of [1, 2]) expect((await send(it, whole)).error).toBeUndefined();
  await expectRefused(whole, 'over-limit', /too frequent/);
  it.now += 60 * MINUTE;
  expect((await send(it, whole)).error).toBeUndefined();
});

test('a signer that is not unattended takes nothing', async () => {
  it.configureSigner({ unattended: undefined });
  expect(await send(it, whole)).toEqual({
    error: expect.objectContaining({ exitCode: 2, message: expect.stringMatching(/unattended/) }),
    warnings: [],
  });
});

test('the sender learns nothing of the PIN, its file or signer.yaml', async () => {
  const { uri, certificate } = it.key.held;
  const withKey = (query) => {
    it.configureSigner({ keys: [{ uri: `${uri}?${query}`, certificate }] });
    return send(it, whole);
  };
  it.write({ 'hidden/right': it.token.pin, 'hidden/wrong': 'mistaken' });
  chmodSync(it.path('hidden/right'), 0o644);
  const replies = [
    await withKey('pin-source=hidden/right'),
    await withKey('pin-source=hidden/wrong'),
    await withKey('pin-source=hidden/none'),
    await withKey('pin-value=hidden'),
  ];
  expect(replies.map(({ error }) => error?.code)).toEqual([
    undefined,
    ...Array(3).fill('signer-failed'),
  ]);
  expect(replies[0].warnings).toEqual([expect.stringMatching(/warning about its token/)]);
  expect(JSON.stringify(replies)).not.toMatch(new RegExp(`hidden|mistaken|${it.token.pin}`));
  expect(it.journal().map(({ details }) => details.code)).toContain('wrong-pin');
});
