import { createHash } from 'node:crypto';
import { appendFileSync, existsSync } from 'node:fs';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { verifyJournal } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { NO_TOKEN } from './forgery.js';

let it, lines;
const store = (changed) =>
  it.write({ 'ceremony/journal.jsonl': changed.map((line) => `${line}\n`).join('') });
const verify = (options) => verifyJournal({ ...it.options, ...options });

/** What someone does who knows the format: edit, and then make every hash fit again. */
function rechained(change) {
  let previous = null;
  return change(lines.map((line) => JSON.parse(line))).map(({ hash: _, ...entry }, index) => {
    const body = JSON.stringify({ ...entry, sequence: index + 1, previous });
    previous = createHash('sha256').update(body).digest('hex');
    return `${body.slice(0, -1)},"hash":"${previous}"}`;
  });
}

beforeAll(async () => {
  it = await federation();
  await it.cli([
    'key',
    'generate',
    '--key',
    it.token.uri('spare'),
    '--subject',
    'CN=spare',
    '--out',
    'spare.pem',
    '--algorithm',
    'ec-p256',
  ]);
  await it.publish();
  await failureOf(it.sign({ confirm: async () => false }));
  await it.cli([
    'cert',
    'rewrap',
    '--key',
    it.key.uri,
    '--cert',
    it.key.file,
    '--out',
    'again.pem',
  ]);
  await it.publish();
  lines = it.read('ceremony/journal.jsonl').trimEnd().split('\n');
});
beforeEach(() => store(lines));

test('records ceremonies, refusals, key generation and re-wraps', async () => {
  expect(it.journal().map(({ event }) => event)).toEqual([
    'key-generated',
    'signed',
    'refused',
    'certificate-rewrapped',
    'signed',
  ]);
  const { status, stdout } = await it.cli(['journal', 'verify', '--release', 'aggregates/current']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(/5 entries \(2 ceremonies, 1 refusal.*ceremony is entry 5/s),
  ]);
  store(rechained((entries) => entries));
  expect(verify()).toMatchObject({ entries: 5, signedThrough: 5 });
});

test.each([
  ['an edited entry', () => lines.with(2, lines[2].replace('not-confirmed', 'policy')), 3],
  ['a removed entry', () => lines.toSpliced(2, 1), 3],
  ['a removed beginning', () => lines.slice(1), 1],
  ['reordered entries', () => [lines[0], lines[2], lines[1], ...lines.slice(3)], 2],
  [
    'an edit with the hashes made to fit',
    () => rechained((entries) => entries.with(2, { ...entries[2], details: {} })),
    5,
  ],
  [
    'a removal with the hashes made to fit',
    () => rechained((entries) => entries.toSpliced(2, 1)),
    4,
  ],
  [
    "an edit of the last ceremony's details",
    () =>
      rechained((entries) =>
        entries.with(4, { ...entries[4], details: { ...entries[4].details, confirmed: 'x' } }),
      ),
    5,
  ],
  [
    'an edited record',
    () =>
      rechained((entries) =>
        JSON.parse(JSON.stringify(entries).replaceAll('"entities":2', '"entities":3')),
      ),
    2,
  ],
  [
    'a ceremony passed off as a restore',
    () => rechained((entries) => entries.with(4, { ...entries[4], event: 'restored' })),
    5,
  ],
  [
    'a ceremony stripped of its signature',
    () => rechained((entries) => entries.with(4, { ...entries[4], seal: undefined })),
    5,
  ],
])('finds %s, and signs nothing more', async (_, change, line) => {
  store(change());
  expect(await failureOf(verify)).toMatchObject({ code: 'bad-journal', line });
  expect((await failureOf(it.sign(NO_TOKEN))).code).toBe('bad-journal');
});

test('finds a cut-off end when given a release', async () => {
  store(lines.slice(0, -1));
  expect(verify().entries).toBe(4);
  expect(
    (await failureOf(() => verify({ release: it.path('aggregates/current') }))).message,
  ).toMatch(/cut off/);
});

test('a journal that another key wrote is not ours', async () => {
  const other = await federation();
  await other.publish();
  it.write({ 'ceremony/journal.jsonl': other.read('ceremony/journal.jsonl') });
  expect((await failureOf(verify)).message).toMatch(/key that is not in/);
  expect((await failureOf(it.sign(NO_TOKEN))).message).toMatch(/retiredKeys/);
});

test('a line that a power cut left unfinished is set aside by the next ceremony', async () => {
  appendFileSync(it.path('ceremony/journal.jsonl'), '{"version":1,"sequ');
  expect(verify().entries).toBe(5);
  expect(it.warnings.at(-1)).toMatch(/unfinished line/);
  await it.sign();
  expect(verify()).toMatchObject({ entries: 6, signedThrough: 6 });
  expect(existsSync(it.path('ceremony/journal.jsonl.unfinished-6'))).toBe(true);
});
