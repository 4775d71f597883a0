import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import {
  approveRequest,
  listJournal,
  restoreSignerState,
  withJournalEntry,
} from '../../dist/index.js';
import {
  endorsing,
  IMPORT,
  PINNED,
  publishUpstream,
  REGISTRY,
  sshKey,
  THEM,
  UPSTREAM_KEY,
} from '../evidence/upstream.js';
import { failureOf } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sha256 } from '../support/hash.js';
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

test("a ceremony's evidence and notes are shown", async () => {
  const it = await endorsing({
    now: Date.parse('2030-01-01'),
    keepers: [sshKey('a'), sshKey('b')],
  });
  publishUpstream(it, [idp('far', { registrar: THEM })], { validUntil: '2030-01-09' });
  it.configure({
    sources: [{ ...REGISTRY, endorsement: 'endorsement' }, IMPORT],
    cacheDuration: 'PT1H',
  });
  it.configureSigner({ upstreams: [PINNED] });
  await it.build();
  const { review } = await it.sign();
  const hashOf = (name) => sha256(it.read('request/evidence', `${name}.xml`));
  const lines = (await it.cli(['journal', 'show'])).stdout.split('Entry 2')[1].split('\n');
  const keepers = review.evidence.find(({ kind }) => kind === 'endorsement').signedBy;
  expect(keepers.toSorted()).toEqual(['a', 'b']);
  expect(review.notes).toContain('cacheDuration changes from PT6H to PT1H');
  expect(lines.filter((line) => /^ {2}(?:Evidence|Note) /.test(line))).toEqual([
    `  Evidence    upstream (feed), signed by ${UPSTREAM_KEY.fingerprint}, made 2030-01-01T00:04:00Z, valid until 2030-01-09T00:00:00Z, SHA-256 ${hashOf('upstream')}`,
    `  Evidence    registry (endorsement), signed by ${keepers.join(' and ')}, made 2030-01-01T00:02:00Z, SHA-256 ${hashOf('registry')}`,
    ...review.notes.map((note) => `  Note        ${note}`),
  ]);
});

/** Continues the chain with an entry that nothing signs, as anyone who can write the file could. */
function append(event, details) {
  const { sequence, hash: previous } = it.journal().at(-1);
  const entry = { version: 1, sequence: sequence + 1, time: it.clock(), event, previous, details };
  const line = JSON.stringify({ ...entry, hash: sha256(JSON.stringify(entry)) });
  appendFileSync(it.path('ceremony/journal.jsonl'), `${line}\n`);
}

test('an entry that no signature covers may hold anything, and is still listed', async () => {
  append('refused', { request: 'no hash', code: 7, message: null });
  append('key-generated', { certificate: null, uri: {} });
  const { stdout } = await it.cli(['journal', 'show']);
  expect(stdout.slice(stdout.indexOf('Entry 6')).split('\n').slice(0, 5)).toEqual([
    expect.stringMatching(/Refused \(not yet covered/),
    '  Request     no hash',
    '',
    expect.stringMatching(/Generated a key/),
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
