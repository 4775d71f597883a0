import { describe, expect, test } from 'vitest';
import { chooseCommand } from '../../dist/cli/arguments.js';
import { commandsFor } from '../../dist/cli/command-loading.js';
import { COMMANDS } from '../../dist/cli/commands.js';
import { execute, fedsign, MAIN } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const NAMES = COMMANDS.map(({ usage }) => usage.replace(/ [<[].*/, ''));

test.each(NAMES)('help %s has its examples, each on one line', async (name) => {
  const { examples, systemTimeOnly } = COMMANDS[NAMES.indexOf(name)];
  const { status, stdout } = await fedsign(['help', ...name.split(' ')]);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(new RegExp(`Examples:\\n +fedsign ${name}`)),
  ]);
  for (const [line] of examples) expect(stdout).toContain(`\n  fedsign ${line}\n`);
  expect(stdout.includes('--now ')).toBe(!systemTimeOnly);
});

test.each(COMMANDS.flatMap(({ usage, examples }) => examples.map(([line]) => [line, usage])))(
  'pasted into a shell, fedsign %s is understood',
  async (line, usage) => {
    const script = `printf '%s\\0' ${line.replace(/ [|<>] .*/, '')}`;
    const { stdout } = await execute('sh', ['-fc', script], { cwd: scratch() });
    const { command } = await chooseCommand(stdout.split('\0').slice(0, -1));
    expect(command.usage).toBe(usage);
  },
);

test('-h, --help and help say the same, of a command and of all', async () => {
  for (const lines of [
    ['-h', '--help', 'help'],
    ['build -h', 'build --help', 'help build', 'build help'],
  ]) {
    const [first, ...others] = await Promise.all(lines.map((line) => fedsign(line.split(' '))));
    expect(first).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('Options:'),
      stderr: '',
    });
    for (const other of others) expect(other).toEqual(first);
  }
});

test('--help lists every command once, under whoever runs it', async () => {
  const sections = (await fedsign(['--help'])).stdout.split('\n\n');
  const whoRuns = (name) =>
    sections
      .filter((text) => text.includes(`\n  fedsign ${name} `))
      .map((text) => /^[^,]*/.exec(text)[0]);
  for (const name of NAMES) expect(whoRuns(name), name).toHaveLength(1);
  expect(['check', 'build', 'approve', 'sign', 'refresh', 'journal show'].flatMap(whoRuns)).toEqual(
    ['Registry keeper', 'Online operator', 'Officer', 'Key custodian', 'Relying party', 'Auditor'],
  );
});

test.each(['build', 'review', 'sign', 'release', 'run', 'verify', 'refresh'])(
  '%s is loaded without the other commands',
  async (name) => {
    expect(await commandsFor([name, '--json'])).toEqual([COMMANDS[NAMES.indexOf(name)]]);
  },
);

describe('wrong usage exits 2 with one line, or one object', () => {
  test.each([
    ['', /Name a command/],
    ['biuld', /Did you mean build/],
    ['help biuld', /no command biuld/],
    ['journal', /Name one of the journal commands/],
    ['build', /out/],
    ['build --out a --out b', /more than once/],
    ['build --out a --threads 0', /--threads/],
    ['build --out a --verbos', /verbos/],
    ['build --out a', /fedsign.yaml does not exist/],
    ['status --now yesterday', /not a time/],
    ['diff a b', /a does not exist/],
    ['diff . .', /is a folder/],
    ['release request', /fedsign release <request> <response>/],
    ['approve . --identity x', /not a request folder/],
    ['verify https://federation.example.org/ --trust /dev/null', /refresh/],
  ])('fedsign %s', async (line, message) => {
    const [args, options] = [line.split(' ').filter(Boolean), { cwd: scratch() }];
    const { status, stdout, stderr } = await fedsign(args, options);
    expect([status, stdout, stderr.split('\n')]).toEqual([
      2,
      '',
      [expect.stringMatching(message), ''],
    ]);
    expect((await fedsign([...args, '--json'], options)).json).toMatchObject({
      ok: false,
      error: { code: expect.any(String), message: expect.stringMatching(message) },
    });
  });
});

test('a stack trace comes only with --debug', async () => {
  expect((await fedsign(['diff', 'a', 'b', '--debug'], { cwd: scratch() })).stderr).toMatch(
    /^ +at /m,
  );
});

test('bash completes commands and flags', async () => {
  const script = `fedsign() { "$0" "$@"; }; source <(fedsign completion)
    COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); "$(complete -p fedsign | sed 's/.*-F \\([^ ]*\\).*/\\1/')"; echo "\${COMPREPLY[@]}"`;
  const completed = async (...words) =>
    (
      await execute('bash', ['-c', script, MAIN, 'fedsign', ...words], {
        env: { SHELL: '/bin/bash' },
      })
    ).stdout.trim();
  expect(await completed('rel')).toBe('release');
  expect(await completed('sign', 'request', '--acc')).toBe('--accept');
});
