import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ROLES } from '../../dist/cli/catalogue.js';
import { argumentNamesOf, GLOBAL_OPTIONS, nameOf } from '../../dist/cli/command.js';
import { COMMANDS } from '../../dist/cli/commands.js';
import { logsIn, parseWithNode } from '../../dist/cli/node-parser.js';
import { parseWithYargs } from '../../dist/cli/yargs-parser.js';
import { execute, fedsign, MAIN } from '../support/cli.js';
import { ROOT, scratch } from '../support/scratch.js';

const NAMES = COMMANDS.map(nameOf);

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
    const { command } = await parseWithYargs(stdout.split('\0').slice(0, -1));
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

test('the catalogue lists each command under its own name', () => {
  expect(ROLES.flatMap(({ commands }) => Object.keys(commands))).toEqual(NAMES);
});

test('docs/commands.md is what scripts/command-reference.js writes', async () => {
  const script = join(ROOT, 'scripts/command-reference.js');
  const { stdout, stderr } = await execute(process.execPath, [script, '--print']);
  expect(readFileSync(join(ROOT, 'docs/commands.md'), 'utf8'), stderr).toBe(stdout);
});

describe.each(COMMANDS.filter(logsIn).map((command) => [nameOf(command), command]))(
  "Node's parser, on %s,",
  (name, command) => {
    const options = { ...GLOBAL_OPTIONS, ...command.options };
    const positionals = argumentNamesOf(command);
    const flags = Object.entries(options).filter(([flag]) => !positionals.includes(flag));
    const oddWord = fc.oneof(
      fc.constantFrom('', '-', '--', '-1', '-h', '--help', '--version', '--pin', '--no-', '--_'),
      fc.constantFrom('true', 'false', 'help', 'completion', 'run', 'key', ...name.split(' ')),
      fc.constantFrom('"a"', "'a'", ' a ', 'a=b', '=', 'a\nb', '0', '007', '1e3', '0x10', '1.5'),
      fc.string({ maxLength: 3 }),
    );
    const seldom = (odd, usual) =>
      fc.oneof({ arbitrary: usual, weight: 5 }, { arbitrary: odd, weight: 1 });

    function usualValue({ type, choices }) {
      if (choices) return fc.constantFrom(...choices);
      return type === 'number' ? fc.constantFrom('1', '30') : fc.constantFrom('a/b', 'x=y z', '12');
    }

    function usualFlag([flag, option], value = usualValue(option)) {
      if (option.type === 'boolean') return fc.constantFrom([`--${flag}`], [`--no-${flag}`]);
      const short = option.alias ? `-${option.alias}` : `--${flag}`;
      return value.chain((it) =>
        fc.constantFrom([`--${flag}`, it], [`--${flag}=${it}`], [short, it]),
      );
    }

    function oddFlag([flag, option]) {
      const camel = flag.replace(/-(.)/g, (_, letter) => letter.toUpperCase());
      const spelling = fc.constantFrom(`--${flag}`, `--no-${flag}`, `--${camel}`, `-${flag[0]}`);
      return fc.oneof(
        usualFlag([flag, option], oddWord),
        fc
          .tuple(spelling, seldom(oddWord, usualValue(option)))
          .chain(([a, b]) => fc.constantFrom([a], [a, b], [`${a}=${b}`], [a + b])),
      );
    }

    /** The required flags and some others, each at any place among the words. */
    function lines(word, flag, extra = fc.constant([])) {
      const required = flags.filter(([, { demandOption }]) => demandOption);
      const optional = flags.filter((it) => !required.includes(it));
      const placed = (words) => fc.tuple(fc.nat(3), words);
      return fc
        .tuple(
          fc.tuple(...positionals.map(() => word)),
          fc
            .shuffledSubarray(optional, { maxLength: 4 })
            .chain((some) => fc.tuple(...[...some, ...required].map((it) => placed(flag(it))))),
          placed(extra),
        )
        .map(([values, chosen, more]) =>
          [0, 1, 2, 3].flatMap((place) => [
            ...[...chosen, more].flatMap(([at, words]) => (at === place ? words : [])),
            ...[...name.split(' '), ...values].slice(place, place + 1),
          ]),
        );
    }

    /** What a command can read. yargs adds the words, its own name and each flag's letter. */
    const valuesOf = (chosen) =>
      chosen && {
        usage: chosen.command.usage,
        ...Object.fromEntries(Object.entries(chosen.args).filter(([key]) => /^\w{2}/.test(key))),
      };
    const byYargs = (argv) => parseWithYargs(argv, {}).then(valuesOf, () => undefined);

    test('takes the usual spellings in every order that yargs takes, with the same values', async () => {
      for (const argv of fc.sample(lines(fc.constant('file'), usualFlag), { seed: 1, numRuns: 60 }))
        expect(valuesOf(await parseWithNode(argv)), argv.join(' ')).toEqual(await byYargs(argv));
    });

    test('gives what yargs gives, wherever it takes a command line', async () => {
      const anyFlag = (it) => seldom(oddFlag(it), usualFlag(it));
      const extra = fc.oneof(
        fc.constant([]),
        fc.array(oddWord, { maxLength: 1 }),
        ...[usualFlag, oddFlag].map((make) => fc.constantFrom(...flags).chain((it) => make(it))),
      );
      const all = lines(seldom(oddWord, fc.constant('file')), anyFlag, extra);
      let taken = 0;
      for (const argv of fc.sample(all, { seed: 1, numRuns: 600 })) {
        const chosen = await parseWithNode(argv);
        if (!chosen) continue;
        taken++;
        expect(valuesOf(chosen), JSON.stringify(argv)).toEqual(await byYargs(argv));
      }
      expect(taken).toBeGreaterThan(50);
    });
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
