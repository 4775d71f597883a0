import { UsageError } from '../core/base/errors.js';
import { ROLES } from './catalogue.js';
import { type Command, firstWordOf, GLOBAL_OPTIONS } from './command.js';
import type { Line } from './terminal.js';

export const COMPLETION = {
  usage: 'completion',
  describe: 'Print a completion script for bash or zsh',
};

/** `help build` means `build --help`. */
export function withHelpAsFlag(argv: readonly string[]): readonly string[] {
  return argv[0] === 'help' ? [...argv.slice(1), '--help'] : argv;
}

/** Whether help is asked for, and about no one command. */
export function asksForOverview(argv: readonly string[], commands: readonly Command[]): boolean {
  if (!argv.some((word) => ['help', '--help', '-h'].includes(word))) return false;
  const known = commands.map(firstWordOf);
  if (argv.some((word) => known.includes(word))) return false;
  if (argv[0] === 'help' && /^\w/.test(argv[1] ?? '') && argv[1] !== COMPLETION.usage)
    throw new UsageError('usage', `There is no command ${argv[1]}. fedsign --help lists them.`);
  return true;
}

/** Every command, under whoever runs it. */
export async function overviewLines(): Promise<Line[]> {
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
export function exampleLines({ examples }: Command): Line[] {
  const lines = examples.flatMap(([line, meaning]) => [`  fedsign ${line}`, `      # ${meaning}`]);
  return ['', 'Examples:', ...lines].map(unwrapped);
}

function unwrapped(text: string): Line {
  return { text, whole: true };
}
