import { createRequire } from 'node:module';
import type { Argv } from 'yargs';
import { UsageError } from '../core/base/errors.js';
import { GROUPS, loadCommands, ROLES } from './catalogue.js';
import { argumentNamesOf, type Chosen, type Command, GLOBAL_OPTIONS, nameOf } from './command.js';
import type { Line, Terminal } from './terminal.js';

const COMPLETION = {
  usage: 'completion',
  describe: 'Print a completion script for bash or zsh',
};

// Its CommonJS build is one file, and loads in a third of the time.
const yargs: typeof import('yargs/yargs') = createRequire(import.meta.url)('yargs/yargs');

const PARSING = {
  'parse-numbers': false,
  'parse-positional-numbers': false,
  'dot-notation': false,
};

/**
 * The command that was asked for, or undefined if help, a version or completions have been printed.
 */
export async function parseWithYargs(
  given: readonly string[],
  terminal: Terminal,
): Promise<Chosen | undefined> {
  // `help build` means `build --help`.
  const argv = given[0] === 'help' ? [...given.slice(1), '--help'] : given;
  const commands = await commandsFor(argv);
  if (asksForOverview(given, commands)) {
    terminal.out(await overviewLines());
    return undefined;
  }
  let named: Command | undefined;
  let chosen: Chosen | undefined;
  // Working it out reads all of the package.
  const version = argv.some((word) => word.startsWith('--version'))
    ? (await import('../core/base/code-hash.js')).BUILD_VERSION
    : 'unknown';
  const parser = newParser(argv, version).fail((message, error) => {
    throw usageError(message ?? error.message, argv, named);
  });
  addCommands(parser, commands, (parent, command, usage) =>
    parent.command(
      usage,
      command.describe,
      (inner) => {
        named = command;
        return declare(inner, command, argv);
      },
      (args) => {
        chosen = { command, args };
      },
    ),
  );
  const { help } = await parser.completion(COMPLETION.usage, COMPLETION.describe).parseAsync();
  const helped = !chosen && (help || argv.at(-1) === 'help');
  if (helped && named && !argv.includes('--get-yargs-completions'))
    terminal.out(exampleLines(named));
  return chosen;
}

/** The commands that a command line could mean. */
async function commandsFor(argv: readonly string[]): Promise<readonly Command[]> {
  if (argv.length === 1 && argv[0] === '--version') return [];
  const named = await loadCommands(([first]) => first === argv[0]);
  return named.length > 0 ? named : (await import('./commands.js')).COMMANDS;
}

function declare(parser: Argv, command: Command, argv: readonly string[]): Argv {
  // yargs drops a lone "-" from a list without a word, unless it takes unknown flags for values.
  if (command.readsStandardInput && argv.includes('-'))
    parser.parserConfiguration({ ...PARSING, 'unknown-options-as-args': true });
  for (const [name, option] of Object.entries(command.options)) {
    if (argumentNamesOf(command).includes(name))
      parser.positional(name, { type: 'string', describe: option.describe });
    else parser.option(name, { requiresArg: option.type !== 'boolean', ...option });
  }
  return command.systemTimeOnly ? parser.hide('now') : parser;
}

const firstWordOf = ({ usage }: Command): string => usage.split(' ', 1)[0] ?? '';

function newParser(argv: readonly string[], version: string): Argv {
  return yargs([...argv])
    .scriptName('fedsign')
    .locale('en')
    .parserConfiguration(PARSING)
    .alias('help', 'h')
    .options(GLOBAL_OPTIONS)
    .check(onceEach)
    .demandCommand(1, 'Name a command')
    .recommendCommands()
    .strict()
    .version(version)
    .wrap(Math.min(110, process.stdout.columns || 110))
    .exitProcess(false);
}

/** Puts each command under the parser, or under its group. */
function addCommands(
  parser: Argv,
  commands: readonly Command[],
  add: (parent: Argv, command: Command, usage: string) => void,
): void {
  for (const command of commands)
    if (!GROUPS.has(firstWordOf(command))) add(parser, command, command.usage);
  for (const [group, describe] of GROUPS) {
    parser.command(group, describe, (inner) => {
      for (const command of commands)
        if (firstWordOf(command) === group)
          add(inner, command, command.usage.slice(group.length + 1));
      return inner.demandCommand(1, `Name one of the ${group} commands`);
    });
  }
}

function usageError(
  message: string,
  argv: readonly string[],
  command: Command | undefined,
): UsageError {
  // yargs quotes the arguments that it does not know, and one may be a PIN that was put there by
  // mistake.
  const said = argv.some((word) => /pin-value|^--pin\b/i.test(word))
    ? 'A PIN is never taken from an argument. Use pin-source, FEDSIGN_PIN or the prompt'
    : message;
  const short = command && said.startsWith('Not enough non-option');
  const problem = (short ? `An argument is missing: fedsign ${command.usage}` : said)
    .replace(/\s+/g, ' ')
    .replace(/[.\s]*$/, '');
  const help = command ? `fedsign ${nameOf(command)} --help` : 'fedsign --help';
  return new UsageError('usage', `${problem}${problem.endsWith('?') ? '' : '.'} See ${help}.`);
}

/**
 * yargs turns a flag that is given twice into a list, which no command that wants one value
 * expects.
 */
function onceEach(args: Record<string, unknown>, options: unknown): true {
  const { array, key } = options as { array: string[]; key: Record<string, boolean> };
  const repeated = Object.keys(key).find(
    (name) => Array.isArray(args[name]) && !array.includes(name),
  );
  if (repeated) throw new Error(`--${repeated} is given more than once`);
  return true;
}

/** Whether help is asked for, and about no one command. */
function asksForOverview(argv: readonly string[], commands: readonly Command[]): boolean {
  if (!argv.some((word) => ['help', '--help', '-h'].includes(word))) return false;
  const known = commands.map(firstWordOf);
  if (argv.some((word) => known.includes(word))) return false;
  if (argv[0] === 'help' && /^\w/.test(argv[1] ?? '') && argv[1] !== COMPLETION.usage)
    throw new UsageError('usage', `There is no command ${argv[1]}. fedsign --help lists them.`);
  return true;
}

/** Every command, under whoever runs it. */
async function overviewLines(): Promise<Line[]> {
  const roles = ROLES.map(async ({ who, commands }) => ({
    who,
    commands: await Promise.all(Object.values(commands).map((load) => load())),
  }));
  const sections = [...(await Promise.all(roles)), { who: 'Anyone', commands: [COMPLETION] }];
  const width = Math.max(
    ...sections.flatMap(({ commands }) => commands.map(({ usage }) => usage.length)),
  );
  const options = [
    ['-h, --help', 'Show help'],
    ['--version', 'Show the version'],
    ...Object.entries(GLOBAL_OPTIONS).map(([name, { describe }]) => [`--${name}`, describe]),
  ];
  const lines = [
    'Collect, validate, sign and release SAML federation metadata.',
    '',
    'fedsign <command>',
    ...sections.flatMap(({ who, commands }) => [
      '',
      `${who}:`,
      ...commands.map(({ usage, describe }) => `  fedsign ${usage.padEnd(width)}  ${describe}`),
    ]),
    '',
    'Options:',
    ...options.map(([flag = '', describe]) => `  ${flag.padEnd(12)}${describe}`),
    '',
    "fedsign help <command> shows a command's options, with examples.",
  ];
  return lines.map(unwrapped);
}

/** yargs would break a long example over several lines, and then it could not be pasted. */
function exampleLines({ examples }: Command): Line[] {
  const lines = examples.flatMap(([line, meaning]) => [`  fedsign ${line}`, `      # ${meaning}`]);
  return ['', 'Examples:', ...lines].map(unwrapped);
}

function unwrapped(text: string): Line {
  return { text, whole: true };
}
