import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { federationStatus, runPipeline, toPrometheus } from '../../dist/index.js';
import { importing, named, REGISTRAR as registrar } from '../build/imports.js';
import { execute, failureOf } from '../support/cli.js';
import { group, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { ROOT } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';
import { DAY, HOUR } from './published.js';

const START = Date.parse('2030-01-01T00:00:00Z');
const actionsOf = async (it, options) =>
  (await federationStatus({ ...it.options, ...options })).actions;

async function released() {
  const it = await federation({ now: START });
  await it.publish();
  return it;
}

test('a failed release is told from its first failure until a release succeeds', async () => {
  const it = await released();
  it.write({ 'damaged.json': '{' });
  for (const _ of [1, 2]) {
    it.now += HOUR;
    await failureOf(it.release({ response: it.path('damaged.json') }));
  }
  await it.build();
  const since = '2030-01-01T01:00:00Z';
  const status = await federationStatus(it.options);
  expect(status.attempts.find(({ command }) => command === 'release')).toMatchObject({
    outcome: 'failed',
    startedAt: '2030-01-01T02:00:00Z',
    problem: { since, code: 'bad-response' },
  });
  expect(toPrometheus(status).split('\n')).toEqual(
    expect.arrayContaining([
      'fedsign_attempt_ok{command="release"} 0',
      `fedsign_attempt_failing_since_timestamp_seconds{command="release"} ${Date.parse(since) / 1000}`,
    ]),
  );
  expect(await it.cli(['status', '--now', '2030-01-01T04:00:00Z'])).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/Attempt +release of .*: failed/),
    stderr: expect.stringContaining(`fedsign release has failed since ${since} (3 hours)`),
  });
  await it.publish();
  expect(await actionsOf(it)).toEqual([]);
  expect(readdirSync(it.releases, { recursive: true }).join()).not.toContain('attempt');
});

test('an attempt under way is no alarm until it hangs, and hides no earlier failure', async () => {
  const it = await released();
  const during = async (later) => {
    const releasing = it.release();
    const actions = await actionsOf(it, { clock: () => new Date(it.now + later) });
    await releasing;
    return actions;
  };
  expect(await during(0)).toEqual([]);
  expect(await during(2 * HOUR)).toEqual([expect.stringMatching(/has been running since 2030/)]);
  await failureOf(it.release({ response: it.path('missing.json') }));
  expect(await during(0)).toEqual([expect.stringMatching(/release has failed since/)]);
  expect(await actionsOf(it)).toEqual([]);
});

test('an attempt that was killed has failed', async () => {
  const it = await released();
  const script = `const { publishRelease } = await import(${JSON.stringify(join(ROOT, 'dist/index.js'))});
    publishRelease({ ...${JSON.stringify(it.options)}, clock: () => new Date(${it.now}) });
    process.kill(process.pid, 'SIGKILL');`;
  const { signal } = await execute(process.execPath, ['--input-type=module', '-e', script]);
  expect(signal).toBe('SIGKILL');
  const killed = [expect.stringMatching(/failed since 2030-01-01T00:00:00Z.*killed/)];
  expect(await actionsOf(it)).toEqual(killed);
  it.now += HOUR;
  await it.publish();
  expect(await actionsOf(it)).toEqual([]);
});

test('a record that cannot be kept fails no release, and does not pass for a success', async () => {
  const it = await released();
  rmSync(it.path('cache/attempts/release.json'));
  mkdirSync(it.path('cache/attempts/release.json'));
  await it.release();
  expect(it.warnings.at(-1)).toMatch(/status may not know of this release/);
  expect(await actionsOf(it)).toEqual([expect.stringMatching(/last attempt cannot be read/)]);
});

test('a waiting request, a fallback and a held entity are each told with their time', async () => {
  const it = await released();
  const since = '2030-01-01T01:00:00Z';
  const problem = { since, code: 'waiting', message: 'A gate has tripped.' };
  const [source, reason] = ['registry', 'A reason.'];
  it.write({
    'cache/attempts/run.json': JSON.stringify({
      command: 'run',
      startedAt: since,
      outcome: 'waiting',
      problem,
    }),
    'cache/attempts/sources.json': JSON.stringify([
      { kind: 'fallback', source, reason, since },
      { kind: 'held', source, entityID: null, file: 'entities/a.xml', reason, since },
      { kind: 'fallback', source: 'no-longer-configured', reason, since },
    ]),
  });
  it.now += 4 * HOUR;
  const status = await federationStatus(it.options);
  expect(status.actions).toEqual([
    `A request has been waiting at the signer since ${since} (3 hours): A gate has tripped.`,
    `The source registry has been on its fallback since ${since} (3 hours): A reason.`,
    `entities/a.xml, of the source registry, has been held since ${since} (3 hours): A reason.`,
  ]);
  expect(toPrometheus(status).split('\n')).toEqual(
    expect.arrayContaining([
      'fedsign_attempt_waiting{command="run"} 1',
      'fedsign_held_entities 1',
      `fedsign_fallback_since_timestamp_seconds{source="registry"} ${Date.parse(since) / 1000}`,
    ]),
  );
});

test('a timer that has stopped shows in the age of the release', async () => {
  const it = await released();
  const at = (now) => it.cli(['status', '--max-release-age', 'PT3H', '--now', now]);
  expect((await at('2030-01-01T02:59:00Z')).status).toBe(0);
  expect(await at('2030-01-01T03:01:00Z')).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/Nothing has been released since 2030-01-01T00:00:00Z.*timer/),
  });
});

test('a five-day feed at a path is healthy until its publisher stops renewing it', async () => {
  const key = softwareKey();
  const feedOf = (createdAt) => ({
    'imports/feed.xml.gz': gzipSync(
      signedFeed([sp('far', { registrar })], key, { createdAt, validUntil: createdAt + 5 * DAY }),
    ),
  });
  const it = await importing({}, { trust: [key.certificateFile] }, { now: START });
  it.write(feedOf(START));
  await it.publish();
  const after = async (days) => {
    it.now = START + days * DAY;
    const warnings = named((await it.build()).findings, 'source-expires-early');
    return [warnings.length, ...(await actionsOf(it))];
  };
  expect(await after(2)).toEqual([0]);
  expect(await after(3.5)).toEqual([1]);
  expect(await after(4.5)).toEqual([
    1,
    expect.stringMatching(/imports expires in 12 hours.*feed.xml.gz/),
  ]);
  it.write(feedOf(it.now));
  expect(await federationStatus(it.options)).toMatchObject({
    actions: [],
    feeds: [{ name: 'imports', validUntil: '2030-01-10T12:00:00Z' }],
  });
});

test('of the unsigned files at a path, the group that expires first counts, and no lone entity', async () => {
  const until = (day) => `validUntil="2030-01-0${day}T00:00:00Z"`;
  const expiring = (label, day) =>
    group([sp(label, { registrar })]).replace('EntitiesDescriptor ', `$&${until(day)} `);
  const it = await importing({
    'a.xml': expiring('a', 7),
    'b.xml': expiring('b', 5),
    'broken.xml': '<',
    'lone.xml': sp('lone', { registrar, attributes: until(2) }),
  });
  expect((await federationStatus(it.options)).feeds).toEqual([
    { name: 'imports', file: it.path('imports/b.xml'), validUntil: '2030-01-05T00:00:00Z' },
  ]);
});

test('a run is one attempt, which a later run or a ceremony by hand makes good', async () => {
  const it = await released();
  const run = (options) => runPipeline({ ...it.options, token: it.access, ...options });
  const attempts = async () =>
    (await federationStatus(it.options)).attempts.map(
      ({ command, outcome }) => `${command} ${outcome}`,
    );
  await failureOf(it.release({ response: it.path('missing.json') }));
  it.now += HOUR;
  await run();
  expect(await attempts()).toEqual(['run succeeded']);
  it.now += HOUR;
  await failureOf(run({ signer: it.path('missing.yaml') }));
  expect(await attempts()).toEqual(['run failed']);
  await it.publish();
  expect(await actionsOf(it)).toEqual([]);
});

test('with signer.command, two days without a release need a person', async () => {
  const it = await released();
  it.now += 2 * DAY + HOUR;
  expect(await actionsOf(it)).toEqual([]);
  it.configure({ signer: { command: ['false'] } });
  expect(await actionsOf(it)).toEqual([expect.stringMatching(/Nothing has been released since/)]);
});
