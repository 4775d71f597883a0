// The commands at both ends of a real pipe.
import { existsSync, mkdirSync, readdirSync, readlinkSync, renameSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { runPipeline } from '../../dist/index.js';
import { failureOf, fedsign, MAIN } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { parseReply, part } from './pipe.js';

let it, command;
const current = () => readlinkSync(it.path('aggregates/current'));
/** The online side has neither signer.yaml nor the token's environment. */
const run = (...flags) => fedsign(['run', ...flags], { cwd: it.folder });
const SIGNER = ['--signer', 'elsewhere.yaml'];

beforeAll(async () => {
  it = await federation({ signer: { unattended: true } });
  renameSync(it.signer, it.path('elsewhere.yaml'));
  const variables = Object.entries(it.token.env).map((pair) => pair.join('='));
  command = ['env', ...variables, process.execPath, MAIN, 'sign', '--stdio', ...SIGNER];
  it.configure({ signer: { command } });
});

test('the first request waits, the custodian signs it, and the next run releases', async () => {
  const first = await run();
  expect(first.status).toBe(1);
  expect(first.stdout).toMatch(/first ceremony: 2 entities/);
  expect(first.stderr).toMatch(/needs a person.*sign --waiting\.\n {2}earlier-state/);
  expect(existsSync(it.path('aggregates/current'))).toBe(false);
  expect(readdirSync(it.path('ceremony/waiting')).sort()).toEqual([
    'all.xml',
    'provenance.json',
    'request.json',
  ]);

  const signed = await it.cli(['sign', '--waiting', '--first', '--yes', ...SIGNER]);
  expect([signed.status, signed.stderr]).toEqual([0, '']);
  expect(first.stderr).toContain(/Code +(.*)/.exec(signed.stdout)[1]);

  const {
    built,
    signed: remote,
    released,
  } = await runPipeline({ configuration: it.configuration });
  expect([remote.record.request, remote.review.hash]).toEqual([built.hash, built.hash]);
  expect(released.aggregates).toMatchObject([{ name: 'all', entities: 2 }]);
});

test('a command that has ended during the build is started anew', async () => {
  const secondTime = 'test -e started && exec "$@"; touch started';
  it.configure({ signer: { command: ['sh', '-c', secondTime, 'sh', ...command] } });
  const { built, released } = await runPipeline({ configuration: it.configuration });
  expect(released.id).toContain(built.hash.slice(0, 8));
  it.configure({ signer: { command } });
});

test('a run that waits says so to a program and to status, and the release stands', async () => {
  const before = current();
  it.register({ 'idp.xml': idp('north', { name: 'Renamed' }) });
  const { status, json } = await run('--json');
  expect([status, json.error.code, json.review.changes.length]).toEqual([1, 'waiting', 1]);
  expect(JSON.parse(it.read('cache/attempts/run.json')).outcome).toBe('waiting');
  expect(existsSync(it.path('cache/attempts/release.json'))).toBe(false);
  expect(current()).toBe(before);
  it.register({ 'idp.xml': idp('north') });
});

test.each([
  [{ first: true }, '--first'],
  [{ accept: ['unvouched'], reason: 'Mine' }, '--accept'],
  [{ token: { allowFinalTry: true } }, '--allow-final-pin-try'],
])('%j does not cross the pipe', async (options, flag) => {
  const error = await failureOf(runPipeline({ configuration: it.configuration, ...options }));
  expect([error.exitCode, error.message]).toEqual([2, expect.stringContaining(`${flag} cannot`)]);
});

test.each([
  ['--yes'],
  ['--first'],
  ['--accept', 'unvouched', '--reason', 'Mine'],
  ['--now', '2030-01-01'],
  ['--allow-final-pin-try'],
  ['--debug'],
  ['--waiting'],
  ['--signer', 'mine.yaml'],
  ['--no-stdio', '--yes', '--out', 'out.json', 'ceremony/waiting'],
])('--stdio refuses %s', async (...flags) => {
  const { status, stdout } = await it.cli(['sign', '--stdio', ...SIGNER, ...flags]);
  expect([status, stdout]).toEqual([2, '']);
});

test('--stdio prints its reply and nothing else', async () => {
  const { status, stdout } = await it.cli(['sign', '--stdio', ...SIGNER]);
  expect([status, parseReply(Buffer.from(stdout)).error.code]).toEqual([1, 'bad-stream']);
});

describe('the last release stands', () => {
  async function failureWith(signer) {
    const before = current();
    it.configure({ signer });
    const error = await failureOf(runPipeline({ configuration: it.configuration }));
    expect(current()).toBe(before);
    return error;
  }
  const printing = (text) => {
    it.write({ reply: text });
    return { command: ['cat', 'reply'] };
  };
  const reply = (value) => `fedsign-reply 1\n${part(JSON.stringify(value))}`;
  /** The real signer, with its reply edited on the way. */
  const edited = (script) => ({
    command: ['sh', '-c', `"$@" | sed '${script}'`, 'sh', ...command],
  });

  test.each([
    [{ command: ['no-such-program; true'] }, /could not be started/],
    [{ command: ['sh', '-c', 'echo No route >&2; exit 255'] }, /ended with 255.*No route/s],
    [{ command: ['sleep', '60'], timeout: 'PT1S' }, /did not answer within 1 second/],
  ])('if the signer cannot be reached: %j', async (signer, said) => {
    const { code, exitCode, message, details } = await failureWith(signer);
    expect([code, exitCode]).toEqual(['signer-unreachable', 3]);
    expect([message, ...details].join('\n')).toMatch(said);
  });

  test('if it answers nonsense', async () => {
    const error = { exitCode: 0, code: 'fine', message: 'Fine', details: [] };
    for (const text of [
      'Welcome!\n',
      'fedsign-reply 1\n',
      'fedsign-reply 1\n99999999999\n',
      'fedsign-reply 1\n3\n{{{',
      reply(null),
      reply({ warnings: [] }),
      reply({ error, warnings: [] }),
      reply({ error: { ...error, exitCode: 1 }, warnings: 7 }),
    ])
      expect((await failureWith(printing(text))).code, text).toBe('bad-reply');
    expect((await failureWith({ command: ['yes'] })).code).toBe('bad-reply');
    expect((await failureWith(edited('$d'))).message).toMatch(/reply was cut off/);
    expect((await failureWith(edited('s/"sig": "..../"sig": "AAAA/'))).code).toBe('bad-response');
  });

  test('and neither its review nor its words reach the terminal unchecked', async () => {
    it.configure({ signer: edited('s/"cacheDuration":"PT6H"/"cacheDuration":[1,23]/') });
    expect((await run()).stderr).toMatch(/reply has a review that is unreadable/);
    const hostile = '\u001b[2J\nReleased';
    const error = { exitCode: 1, code: 'policy', message: hostile, details: [hostile] };
    it.configure({ signer: printing(reply({ error, warnings: [hostile] })) });
    const { status, stderr } = await run();
    expect([status, stderr.match(/\\u\{1b\}\[2J\\u\{a\}Released/g).length]).toEqual([1, 3]);
  });
});

test('run takes the --clock-was-wrong that it advises', async () => {
  const other = await federation({ now: Date.now() + 86_400_000 });
  await other.publish();
  mkdirSync(other.path('old'));
  renameSync(other.path('ceremony'), other.path('old/ceremony'));
  expect((await other.cli(['run', '--first'])).stderr).toMatch(/give --clock-was-wrong/);
  expect((await other.cli(['run', '--clock-was-wrong'])).status).toBe(0);
});
