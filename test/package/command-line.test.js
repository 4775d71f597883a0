import { describe, expect, test } from 'vitest';
import { COMMANDS } from '../../dist/cli/commands.js';
import { execute, fedsign, MAIN } from '../support/cli.js';
import { scratch } from '../support/scratch.js';

const NAMES = COMMANDS.map(({ usage }) => usage.replace(/ [<[].*/, ''));

test.each(NAMES)('%s --help has an example', async (name) => {
  const { status, stdout } = await fedsign([...name.split(' '), '--help']);
  expect([status, stdout]).toEqual([
    0,
    expect.stringMatching(new RegExp(`Examples:\\n +fedsign ${name}`)),
  ]);
});

describe('wrong usage exits 2 with one line, or one object', () => {
  test.each([
    ['', /Name a command/],
    ['biuld', /Did you mean build/],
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
