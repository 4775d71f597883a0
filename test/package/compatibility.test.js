// interface-0.1.0.json records what that release offered to programs. It is never made again: later
// versions may only add to it.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { COMMANDS } from '../../dist/cli/commands.js';
import { verifyFile } from '../../dist/index.js';
import { federation } from '../support/federation.js';
import { ROOT, scratch } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { membersOf, useCommands } from './commands-in-use.js';
import { exportedFrom } from './declarations.js';

const fixture = (name) => JSON.parse(readFileSync(join(ROOT, 'test/fixtures', name), 'utf8'));
const RELEASED = fixture('interface-0.1.0.json');
const HOME = process.cwd();
const lost = (before, now) => before.filter((name) => !now.includes(name));

afterEach(() => {
  process.chdir(HOME);
  vi.unstubAllEnvs();
});

test('every function and type is still exported', () => {
  const names = exportedFrom().map(({ name }) => name);
  expect(lost(RELEASED.exports, names)).toEqual([]);
});

test('every error code still has its exit code', () => {
  for (const [type, codes] of Object.entries(RELEASED.errorCodes)) {
    const { text } = exportedFrom().find(({ name }) => name === type);
    expect(lost(codes, text.match(/[\w-]+/g)), type).toEqual([]);
  }
});

test.each(Object.entries(RELEASED.commands))(
  '%s takes its flags, and needs no more',
  (usage, flags) => {
    const { options } = COMMANDS.find((command) => command.usage === usage);
    for (const [name, { choices = [], demandOption, ...kept }] of Object.entries(flags)) {
      expect(options[name], name).toMatchObject(kept);
      expect(Boolean(options[name].array), name).toBe(Boolean(kept.array));
      expect(lost(choices, options[name].choices ?? choices), name).toEqual([]);
    }
    const needed = (all) => Object.keys(all).filter((name) => all[name].demandOption);
    expect(lost(needed(options), needed(flags))).toEqual([]);
  },
);

test('commands end with the same codes, and their JSON keeps every member and its type', async () => {
  for (const [name, value] of Object.entries(softToken().env)) vi.stubEnv(name, value);
  process.chdir(scratch());
  const outcomes = await useCommands();
  for (const [name, before] of Object.entries(RELEASED.outcomes)) {
    const { exitCode, code, members } = outcomes[name];
    // A list that was empty may now have something in it.
    const lists = members.flatMap((it) =>
      [...it.matchAll(/\[\]/g)].map(({ index }) => it.slice(0, index + 2)),
    );
    expect
      .soft({ exitCode, code, lost: lost(before.members, [...members, ...lists]) }, name)
      .toEqual({ exitCode: before.exitCode, code: before.code, lost: [] });
  }
});

test('a request of version 1 is answered with only what version 1 knew', async () => {
  const it = await federation({
    now: '2030-01-03T10:00:00Z',
    configuration: { mdq: { aggregate: 'all' }, discovery: true },
  });
  cpSync(join(ROOT, 'test/fixtures/v1/request'), it.request, { recursive: true });
  rmSync(it.path('request/approvals'), { recursive: true });
  // The stored request's key is gone, so it names this token's certificate instead.
  const { previous, ...request } = fixture('v1/request/request.json');
  request.aggregates[0].certificate = it.key.base64;
  request.mdq.certificate = it.key.base64;
  it.write({ 'request/request.json': JSON.stringify(request) });
  await it.sign();

  const recordIn = ({ record }) => JSON.parse(Buffer.from(record.payload, 'base64'));
  const [answer, stored] = [JSON.parse(it.read('response.json')), fixture('v1/response.json')];
  expect([answer.version, recordIn(answer).version]).toEqual([1, 1]);
  expect(membersOf(answer)).toEqual(membersOf(stored));
  const namesIn = (response) => membersOf(recordIn(response)).map((it) => it.split(':')[0]);
  expect(namesIn(answer)).toEqual(namesIn(stored));
  // The online side of version 1 puts the documents together itself, so the digests must agree.
  expect(recordIn(answer).aggregates[0].digest).toBe(recordIn(stored).aggregates[0].digest);

  const { current } = await it.release();
  const trust = { trust: [it.key.file], clock: it.clock };
  expect(await verifyFile(join(current, 'all.xml'), trust)).toMatchObject({ entities: 2 });
});
