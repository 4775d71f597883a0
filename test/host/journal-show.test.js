import { execFileSync } from 'node:child_process';
import { beforeAll, expect, test } from 'vitest';
import { journalEntryLines } from '../../dist/cli/journal-lines.js';
import {
  approveRequest,
  listJournal,
  restoreSignerState,
  withJournalEntry,
} from '../../dist/index.js';
import { Journal } from '../../dist/signer/journal/journal.js';
import { failureOf } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';

let it, gated;

beforeAll(async () => {
  const withNewKey = () => ({ 'idp.xml': idp('north', { keys: [softwareKey()] }) });
  it = await federation({ now: '2030-01-01T00:00:00Z', entities: withNewKey() });
  await it.publish();

  it.now = '2030-01-02T00:00:00Z';
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', it.path('officer')]);
  it.write({ officers: `first-officer ${it.read('officer.pub')}` });
  it.configureSigner({ approvals: { allowedSigners: 'officers', quorum: 1 } });
  it.register(withNewKey());
  await it.build();
  approveRequest({ request: it.request, identity: it.path('officer') });
  await failureOf(it.sign());
  gated = await it.sign({
    accept: ['abrupt-key-change'],
    reason: 'Key lost',
    confirm: async () => true,
  });
  const { folder } = await it.release();

  it.now = '2030-01-03T00:00:00Z';
  await restoreSignerState({ ...it.options, token: it.access, release: folder, reason: 'A drill' });
  const certificate = { keyFingerprint: it.key.fingerprint, subject: 'CN=\u001b[2J' };
  await withJournalEntry({ ...it.options, event: 'key-imported' }, async () => ({
    uri: it.key.uri,
    certificate,
  }));
});

test('lists who approved, which gate was passed and why, refusals, restores and key events', () => {
  const { request } = gated.record;
  expect(listJournal(it.options).entries).toMatchObject([
    { sequence: 1, event: 'signed', confirmed: 'unattended', approvals: [], accepted: [] },
    { event: 'refused', request, code: 'gate', covered: true },
    {
      event: 'signed',
      time: '2030-01-02T00:00:00.000Z',
      request,
      confirmed: 'by the operator',
      aggregates: [{ name: 'all', entities: 1, added: 0, removed: 0, key: it.key.fingerprint }],
      approvals: [{ officer: 'first-officer', key: expect.stringMatching(/^SHA256:/) }],
      accepted: [{ gate: 'abrupt-key-change', reason: 'Key lost' }],
    },
    { event: 'restored', request, reason: 'A drill', covered: true },
    { event: 'key-imported', uri: it.key.uri, keyFingerprint: it.key.fingerprint, covered: false },
  ]);
});

test('the command prints them for a person, and as JSON from a date on', async () => {
  const { status, stdout } = await it.cli(['journal', 'show']);
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /^Entry 3, 2030-01-02T00:00:00Z: Signed\n.*Approved +by first-officer.*Accepted +abrupt-key-change.*Reason +Key lost\n/ms,
  );
  expect(stdout).toMatch(/Imported a key \(not yet covered.*CN=\\u\{1b\}\[2J/s);
  const { json } = await it.cli(['journal', 'show', '--since', '2030-01-03', '--json']);
  expect(json.entries.map(({ sequence }) => sequence)).toEqual([4, 5]);
  expect((await it.cli(['journal', 'show', '--since', 'May'])).status).toBe(2);
});

test("a ceremony's evidence and notes are shown", () => {
  const feed = {
    name: 'peer',
    kind: 'feed',
    signedBy: ['k1'],
    validUntil: '2030-01-09T00:00:00Z',
    sha256: 'ab',
  };
  const endorsement = {
    name: 'registry',
    kind: 'endorsement',
    signedBy: ['a', 'b'],
    createdAt: '2030-01-01T00:00:00.000Z',
    sha256: 'cd',
  };
  const [ceremony] = listJournal(it.options).entries;
  expect(
    journalEntryLines({ ...ceremony, evidence: [feed, endorsement], notes: ['Mind this'] }).slice(
      -4,
    ),
  ).toEqual([
    '  Evidence    peer (feed), signed by k1, valid until 2030-01-09T00:00:00Z, SHA-256 ab',
    '  Evidence    registry (endorsement), signed by a and b, made 2030-01-01T00:00:00Z, SHA-256 cd',
    '  Note        Mind this',
    '',
  ]);
});

test('an entry that no signature covers may hold anything, and is still listed', () => {
  const journal = new Journal(it.path('ceremony'));
  journal.append(it.clock(), 'refused', { request: 'no hash', code: 7, message: null });
  journal.append(it.clock(), 'key-generated', { certificate: null, uri: {} });
  expect(listJournal(it.options).entries.slice(-2).flatMap(journalEntryLines)).toEqual([
    expect.objectContaining({ text: expect.stringMatching(/Refused \(not yet covered/) }),
    '  Request     no hash',
    '',
    expect.objectContaining({ text: expect.stringMatching(/Generated a key/) }),
    '',
  ]);
});

test('a journal that was edited is not listed', async () => {
  it.write({
    'ceremony/journal.jsonl': it.read('ceremony/journal.jsonl').replace('Key lost', 'Approved'),
  });
  expect(await failureOf(() => listJournal(it.options))).toMatchObject({
    code: 'bad-journal',
    line: 3,
  });
});
