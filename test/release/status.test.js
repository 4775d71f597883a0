import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { federationStatus } from '../../dist/index.js';
import { execute, fedsign } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';

const START = '2030-01-01T00:00:00Z';

async function released(configuration) {
  const it = await federation({ now: START, configuration });
  await it.publish();
  return it;
}

test.each([
  ['2030-01-11T23:00:00Z', 0, /^$/],
  ['2029-01-01T00:00:00Z', 1, /dated in the future/],
  ['2030-01-13T00:00:00Z', 1, /The release expires in 2 days/],
  ['2030-02-01T00:00:00Z', 1, /The release expired at 2030-01-15T00:00:00Z/],
])('at %s it exits %i', async (now, status, message) => {
  expect(await (await released()).cli(['status', '--now', now])).toMatchObject({
    status,
    stdout: expect.stringMatching(/, verified/),
    stderr: expect.stringMatching(message),
  });
});

test('no release is something to act on', async () => {
  expect(await (await federation()).cli(['status', '--json'])).toMatchObject({
    status: 1,
    json: { actions: [expect.stringMatching(/no release/)] },
  });
});

test('the release is verified afresh, even if its sums were made to fit', async () => {
  const it = await released();
  const problem = async () => (await federationStatus(it.options)).actions.join();
  it.write({ 'aggregates/current/all.xml': it.published().replace('/acs', '/ACS') });
  expect(await problem()).toMatch(/all.xml is missing or was changed/);
  await execute('sh', ['-c', 'sha256sum all.xml release.json >SHA256SUMS'], {
    cwd: it.path('aggregates/current'),
  });
  expect(await problem()).toMatch(/changed after it was signed/);
  rmSync(it.path('aggregates/current/SHA256SUMS'));
  expect(await problem()).toMatch(/SHA256SUMS is missing/);
});

test('a waiver that is about to lapse is named, and the figures come as Prometheus text', async () => {
  const it = await released({
    waivers: [{ rule: 'scope-domain', entityID: 'urn:x', reason: 'r', expires: '2030-01-20' }],
  });
  expect((await federationStatus(it.options)).actions).toEqual([]);
  const { status, stdout, stderr } = await it.cli([
    'status',
    '--prometheus',
    '--now',
    '2030-01-10',
  ]);
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/waiver of scope-domain for urn:x expires in 10 days/),
  ]);
  for (const line of stdout.trim().split('\n'))
    expect(line).toMatch(
      /^(?:# (?:HELP|TYPE) fedsign_\w+ .+|fedsign_\w+(?:\{\w+="[^"]+"\})? \d+)$/,
    );
  const expected = [
    'fedsign_actions_needed 1',
    'fedsign_release_verified 1',
    'fedsign_aggregate_entities{aggregate="all"} 2',
    `fedsign_release_valid_until_timestamp_seconds ${Date.parse('2030-01-15') / 1000}`,
  ];
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(expected));
});

test('prune keeps the newest releases', async () => {
  const it = await federation();
  const ids = [];
  for (let count = 0; count < 4; count++) ids.push((await it.publish()).released.id);
  for (const flags of [[], ['--keep', '1']])
    expect((await it.cli(['prune', ...flags])).status).toBe(2);
  expect((await it.cli(['prune', '--keep', '2', '--json'])).json.removed).toEqual(ids.slice(0, 2));
  expect(readdirSync(it.path('aggregates/releases'))).toEqual(ids.slice(2));
});

test('the systemd units and cron lines call commands and flags that exist', async () => {
  const units = readdirSync(join(ROOT, 'examples/systemd')).map((name) => `systemd/${name}`);
  const text = [...units, 'crontab']
    .map((name) => readFileSync(join(ROOT, 'examples', name), 'utf8'))
    .join('\n');
  const calls = new Set(text.match(/(?<=fedsign )(?:build|status|refresh)\b[^>\n]*/g));
  expect(calls.size).toBeGreaterThanOrEqual(3);
  for (const call of calls) {
    const { stdout } = await fedsign([call.split(' ')[0], '--help']);
    for (const flag of call.match(/--[\w-]+/g) ?? []) expect(stdout).toContain(flag);
  }
});
