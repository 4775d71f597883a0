import { createHash } from 'node:crypto';
import { appendFileSync, chmodSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { readSignerConfiguration } from '../../dist/signer/configuration.js';
import { Journal } from '../../dist/signer/journal/journal.js';
import { checkLastRecord } from '../../dist/signer/journal/seals.js';
import { failureOf } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { scratch } from '../support/scratch.js';

const note = (journal, text = 'a') => journal.append(new Date(0), 'refused', { text });

describe('before appending, the end is checked', () => {
  test.each([
    ['another writer has appended', (state) => note(new Journal(state), 'b')],
    ['half a line has appeared', (_, path) => appendFileSync(path, '{"vers')],
    ['it was emptied', (_, path) => writeFileSync(path, '')],
    [
      'another journal of the same length took its place',
      (state, path) => {
        rmSync(path);
        note(new Journal(state), 'b');
      },
    ],
  ])('and nothing is written if %s', async (_, interfere) => {
    const state = scratch();
    note(new Journal(state));
    const journal = new Journal(state);
    interfere(state, journal.path);
    const before = readFileSync(journal.path, 'utf8');
    expect((await failureOf(() => note(journal))).code).toBe('bad-journal');
    expect(readFileSync(journal.path, 'utf8')).toBe(before);
  });

  test('and a line that was unfinished when it was read is not cut off once it is finished', async () => {
    const state = scratch();
    const path = join(state, 'journal.jsonl');
    note(new Journal(state));
    const line = readFileSync(path, 'utf8');
    writeFileSync(path, line.slice(0, 20));
    const journal = new Journal(state);
    appendFileSync(path, line.slice(20));
    expect((await failureOf(() => note(journal))).code).toBe('bad-journal');
    expect(readFileSync(path, 'utf8')).toBe(line);
  });

  test('and a signer that got past the lock releases no signature, and leaves the journal whole', async () => {
    const it = await federation();
    await it.publish();
    await it.build();
    const confirm = async () => Boolean(note(new Journal(it.path('ceremony'))));
    const out = it.path('second.json');
    expect((await failureOf(it.sign({ confirm, out }))).message).toMatch(/changed while/);
    expect(statSync(out, { throwIfNoEntry: false })).toBeUndefined();
    await it.publish();
    expect(it.journal().map(({ event }) => event)).toEqual(['signed', 'refused', 'signed']);
  });
});

test.each([
  ['no end to its last line', (text) => text.trimEnd()],
  ['CRLF line ends', (text) => text.replace('\n', '\r\n')],
])('a journal with %s is continued', (_, change) => {
  const state = scratch();
  const path = join(state, 'journal.jsonl');
  note(new Journal(state));
  writeFileSync(path, change(readFileSync(path, 'utf8')));
  const journal = new Journal(state);
  note(journal);
  note(journal);
  expect(new Journal(state).next.sequence).toBe(4);
});

test('the journal is private whatever the umask, also one that was not', () => {
  const umask = process.umask(0);
  onTestFinished(() => process.umask(umask));
  const state = scratch({ 'journal.jsonl': '{"unfini' });
  const path = join(state, 'journal.jsonl');
  chmodSync(path, 0o644);
  note(new Journal(state));
  const fresh = new Journal(scratch());
  note(fresh);
  for (const file of [path, `${path}.unfinished-1`, fresh.path])
    expect(statSync(file).mode & 0o777, file).toBe(0o600);
});

describe('when only the recent entries are parsed', () => {
  const DAY = 86_400_000;
  let it, lines;
  const store = (changed) => it.write({ 'ceremony/journal.jsonl': `${changed.join('\n')}\n` });

  /** Opens the journal as a ceremony does, and returns the numbers of the entries that were parsed. */
  function open(recent) {
    const entries = [];
    const journal = new Journal(it.path('ceremony'), (entry) => entries.push(entry), recent);
    const last = entries.findLast(({ seal }) => seal);
    if (last) checkLastRecord(journal, last, readSignerConfiguration(it.signer));
    return entries.map(({ sequence }) => sequence);
  }

  /** Gives each line its number, the hash of the one before and its own, as a forger would. */
  function rechained(changed) {
    let previous = null;
    return changed.map((line, index) => {
      const body = line
        .replace(/"sequence":\d+/, `"sequence":${index + 1}`)
        .replace(/"previous":[^,]+/, `"previous":${JSON.stringify(previous)}`)
        .replace(/,"hash":"\w+"}$/, '}');
      previous = createHash('sha256').update(body).digest('hex');
      return `${body.slice(0, -1)},"hash":"${previous}"}`;
    });
  }

  beforeAll(async () => {
    it = await federation();
    for (const day of ['01', '02', '10', '19', '20']) {
      it.now = `2030-01-${day}T00:00:00Z`;
      await it.build();
      await it.sign();
    }
    await failureOf(it.sign({ confirm: async () => false }));
    lines = it.read('ceremony/journal.jsonl').trimEnd().split('\n');
  });
  beforeEach(() => store(lines));

  test('they start at the last signed entry before that time, and the journal goes on as ever', () => {
    expect(rechained(lines)).toEqual(lines);
    expect([0, 5, 100].map((days) => open(days * DAY))).toEqual([
      [4, 5, 6],
      [3, 4, 5, 6],
      [1, 2, 3, 4, 5, 6],
    ]);
    note(new Journal(it.path('ceremony'), undefined, 0));
    expect(open()).toHaveLength(7);
  });

  const edited = () => lines.with(1, lines[1].replace('unattended', 'by a ghost'));
  test.each([
    ['an edit', edited, 2],
    ['a removal', () => lines.toSpliced(1, 1), 2],
    ['a removed beginning', () => lines.slice(1), 1],
    ['an edit with the hashes made to fit', () => rechained(edited()), 5],
    ['a removal with the hashes made to fit', () => rechained(lines.toSpliced(1, 1)), 4],
  ])('%s among the old ones is still found', async (_, change, line) => {
    store(change());
    expect(await failureOf(() => open(0))).toMatchObject({ code: 'bad-journal', line });
  });

  test('lines that only open like signed ones cannot hide the real ones', async () => {
    const twoFaced = (year) =>
      lines[5]
        .replace('"time":"2030', `"time":"${year}`)
        .replace('"event":"refused"', '"event":"signed"')
        .replace('"details":', '"event":"refused","details":');
    store(rechained([...lines, twoFaced(2031), twoFaced(2032)]));
    expect(await failureOf(() => open(DAY))).toMatchObject({ code: 'bad-journal', line: 7 });
  });
});
