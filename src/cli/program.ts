import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { ArgumentsCamelCase, Argv } from 'yargs';
import { classify, type FedsignError, UsageError } from '../base/errors.js';
import { visibleJson } from '../base/text.js';
import { type Clock, parseTimeOrDate, systemClock } from '../base/time.js';
import type { Command, Outcome } from './command.js';
import { COMMANDS, GROUPS } from './commands.js';
import { Terminal } from './terminal.js';

// Its CommonJS build is one file, and loads in a third of the time.
const yargs: typeof import('yargs/yargs') = createRequire(import.meta.url)('yargs/yargs');

/** Runs one command line and returns its exit code. */
export async function runProgram(argv: readonly string[], env: NodeJS.ProcessEnv): Promise<number> {
  const terminal = new Terminal(env);
  const warnings: string[] = [];
  const observer = {
    progress: (message: string): void => terminal.progress(message),
    warn(message: string): void {
      warnings.push(message);
      terminal.err([{ text: `warning: ${message}`, tone: 'warn' }]);
    },
  };
  // Read apart from yargs, so that a usage error is reported as JSON too.
  const json = argv.includes('--json');
  let outcome: Outcome;
  try {
    const chosen = await choose(argv);
    if (!chosen) return 0;
    const { command, args } = chosen;
    outcome = await command.run(args, {
      clock: clockFor(command, args.now),
      env,
      terminal,
      observer,
    });
  } catch (error) {
    outcome = { data: {}, lines: [], failure: classify(error) };
  }
  const { failure } = outcome;
  if (json) terminal.raw(`${visibleJson(asJson(outcome, warnings))}\n`);
  else if (outcome.raw !== undefined) terminal.raw(outcome.raw);
  else terminal.out(outcome.lines);
  if (failure && !json)
    terminal.err([
      { text: `error: ${failure.message}`, tone: 'bad' },
      ...failure.details.map((line) => `  ${line}`),
    ]);
  if (failure && argv.includes('--debug')) terminal.err(stackOf(failure));
  await outcome.running;
  return failure?.exitCode ?? 0;
}

function asJson({ data, failure }: Outcome, warnings: readonly string[]): object {
  const error = failure && {
    code: failure.code,
    message: failure.message,
    details: failure.details,
  };
  return { ok: !failure, error, ...failure?.data, ...data, warnings };
}

function stackOf(error: FedsignError): string[] {
  return [error, error.cause].flatMap((link) =>
    link instanceof Error ? (link.stack?.split('\n') ?? []) : [],
  );
}

function clockFor(command: Command, now: unknown): Clock {
  if (now === undefined) return systemClock;
  if (command.systemTimeOnly)
    throw new UsageError(
      'usage',
      'This command takes the time from the system alone. Leave out --now.',
    );
  const time = parseTimeOrDate(String(now));
  if (!time)
    throw new UsageError('usage', `--now ${now} is not a time. Write it as 2027-06-01T12:00:00Z.`);
  return () => time;
}

/** The command that was asked for, or undefined if yargs has answered with help, a version or completions. */
async function choose(
  argv: readonly string[],
): Promise<{ command: Command; args: ArgumentsCamelCase } | undefined> {
  let chosen: { command: Command; args: ArgumentsCamelCase } | undefined;
  const add = (parent: Argv, command: Command, usage: string): void => {
    parent.command(usage, command.describe, command.declare, (args) => {
      chosen = { command, args };
    });
  };
  const parser = yargs([...argv])
    .scriptName('fedsign')
    .usage('Collect, validate, sign and release SAML federation metadata.\n\n$0 <command>')
    .locale('en')
    .parserConfiguration({
      'parse-numbers': false,
      'parse-positional-numbers': false,
      'dot-notation': false,
    })
    .option('json', { type: 'boolean', describe: 'Print one JSON object' })
    .option('now', {
      type: 'string',
      requiresArg: true,
      describe: 'Use this time in place of the clock',
    })
    .option('debug', { type: 'boolean', describe: 'Show a stack trace with an error' })
    .check(onceEach);
  for (const command of COMMANDS)
    if (!GROUPS.has(firstWord(command))) add(parser, command, command.usage);
  for (const [group, describe] of GROUPS) {
    parser.command(group, describe, (inner) => {
      for (const command of COMMANDS)
        if (firstWord(command) === group)
          add(inner, command, command.usage.slice(group.length + 1));
      return inner.demandCommand(1, `Name one of the ${group} commands`);
    });
  }
  await parser
    .completion('completion', 'Print a completion script for bash or zsh')
    .demandCommand(1, 'Name a command')
    .recommendCommands()
    .strict()
    .version(
      JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version,
    )
    .wrap(Math.min(110, process.stdout.columns || 110))
    .exitProcess(false)
    .fail((message, error) => {
      // yargs quotes the arguments that it does not know, and one may be a PIN that was put there by mistake.
      const said = argv.some((word) => /pin-value|^--pin\b/i.test(word))
        ? 'A PIN is never taken from an argument. Use pin-source, FEDSIGN_PIN or the prompt'
        : (message ?? error.message);
      const command = COMMANDS.find(({ usage }) =>
        `${argv.join(' ')} `.startsWith(`${usage.replace(/ [<[].*/, '')} `),
      );
      const short = command && said.startsWith('Not enough non-option');
      const problem = (short ? `An argument is missing: fedsign ${command.usage}` : said)
        .replace(/\s+/g, ' ')
        .replace(/[.\s]*$/, '');
      throw new UsageError(
        'usage',
        `${problem}${problem.endsWith('?') ? '' : '.'} See fedsign --help, or --help after a command.`,
      );
    })
    .parseAsync();
  return chosen;
}

function firstWord({ usage }: Command): string {
  return usage.split(' ', 1)[0] ?? '';
}

/** yargs turns a flag that is given twice into a list, which no command that wants one value expects. */
function onceEach(args: Record<string, unknown>, options: unknown): true {
  const { array, key } = options as { array: string[]; key: Record<string, boolean> };
  const repeated = Object.keys(key).find(
    (name) => Array.isArray(args[name]) && !array.includes(name),
  );
  if (repeated) throw new Error(`--${repeated} is given more than once`);
  return true;
}
