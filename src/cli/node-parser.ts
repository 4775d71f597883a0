// A command that may log in to a token is read with Node's own parser, which keeps yargs and its
// packages out of the process that holds the PIN. Whatever is in doubt is left to yargs, so that
// help, usage errors and unusual spellings have one source.
import { type ParseArgsConfig, parseArgs } from 'node:util';
import type { Options } from 'yargs';
import { loadCommands } from './catalogue.js';
import { argumentNamesOf, type Chosen, type Command, GLOBAL_OPTIONS, nameOf } from './command.js';

/** yargs has its own way with these words, with clusters of letters, and with empty or quoted values. */
const UNUSUAL_WORD = /^(?:|true|false|help|--?|-[^-].+|--[^=]*=(?:|["'-].*)|["'].*)$/s;
/** A flag that yargs gives the next word to, while it does not know the command. */
const TAKES_A_WORD = /^-(?!-no-|-json$|-debug$)[^=]+$/;

/** Undefined if the command line is for yargs to read. */
export async function parseWithNode(argv: readonly string[]): Promise<Chosen | undefined> {
  if (argv.some((word) => UNUSUAL_WORD.test(word))) return undefined;
  const words = argv.filter(
    (word, index) => !word.startsWith('-') && !TAKES_A_WORD.test(argv[index - 1] ?? ''),
  );
  const [command] = await loadCommands((name) => name.every((word, at) => word === words[at]));
  if (!command || !logsIn(command)) return undefined;
  try {
    return { command, args: argumentsFor(command, argv) };
  } catch {
    return undefined;
  }
}

export function logsIn({ options }: Command): boolean {
  return 'allow-final-pin-try' in options;
}

/** Throws at whatever the command's options do not plainly allow. */
function argumentsFor(command: Command, argv: readonly string[]): Record<string, unknown> {
  const options: Command['options'] = { ...GLOBAL_OPTIONS, ...command.options };
  const names = argumentNamesOf(command);
  const flags = Object.entries(options).filter(([name]) => !names.includes(name));
  const { values, positionals } = parseArgs({
    args: [...argv],
    options: Object.fromEntries(flags.map(([name, option]) => [name, forNode(option)])),
    allowPositionals: true,
    allowNegative: true,
  });
  const words = nameOf(command).split(' ');
  const rest = positionals.slice(words.length);
  if (words.some((word, at) => word !== positionals[at]) || rest.length !== names.length)
    throw new Error('other arguments');

  const given = { ...values, ...Object.fromEntries(names.map((each, at) => [each, [rest[at]]])) };
  const args: Record<string, unknown> = {};
  for (const [name, option] of Object.entries(options)) {
    if (option.demandOption && !(name in given)) throw new Error('missing');
    const value = name in given ? valueFor(option, [given[name]].flat()) : option.default;
    args[name] = value;
    args[name.replace(/-(.)/g, (_, letter) => letter.toUpperCase())] = value;
  }
  return args;
}

/** Every flag is read as a list, so that one which is given twice shows. */
function forNode({ type, alias }: Options): NonNullable<ParseArgsConfig['options']>[string] {
  return {
    type: type === 'boolean' ? 'boolean' : 'string',
    multiple: true,
    ...(typeof alias === 'string' && { short: alias }),
  };
}

function valueFor(option: Options, given: readonly unknown[]): unknown {
  const { type, array, nargs, choices, conflicts, coerce = (value) => value } = option;
  if (conflicts || (array ? nargs !== 1 : given.length > 1)) throw new Error('not plain');
  const values = given.map((value) => {
    if (choices && !choices.includes(String(value))) throw new Error('not allowed');
    if (type !== 'number') return value;
    if (!/^\d+$/.test(String(value))) throw new Error('not a whole number');
    return Number(value);
  });
  return coerce(array ? values : values[0]);
}
