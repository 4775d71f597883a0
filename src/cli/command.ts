import type { ArgumentsCamelCase, Argv, InferredOptionTypes, Options } from 'yargs';
import type { FedsignError } from '../core/base/errors.js';
import type { Observer } from '../core/base/observer.js';
import type { Clock } from '../core/base/time.js';
import type { Line, Terminal } from './terminal.js';

export interface Context {
  /** The time given with --now, else the system's. */
  readonly clock: Clock;
  readonly env: NodeJS.ProcessEnv;
  readonly terminal: Terminal;
  readonly observer: Observer;
}

export interface Outcome {
  /** The members of the --json object. */
  readonly data: object;
  /** What a person sees on standard output. */
  readonly lines: Iterable<Line>;
  /** Printed as it is in place of `lines`, for a format that a program reads. */
  readonly raw?: string;
  /** Set when there is a report to print and the command has failed all the same. */
  readonly failure?: FedsignError;
  /** For a server: the outcome is printed at once, and the command ends when this settles. */
  readonly running?: Promise<void>;
}

export interface Command {
  /** The words that call it and its arguments, as yargs writes them: 'cert show <certs..>'. */
  readonly usage: string;
  readonly describe: string;
  /** Commands that use the signing key take the time from the system alone, and refuse --now. */
  readonly systemTimeOnly?: boolean;
  /** Each a command line without "fedsign", and what it does. */
  readonly examples: readonly (readonly [string, string])[];
  declare(parser: Argv): Argv;
  run(args: ArgumentsCamelCase, context: Context): Promise<Outcome>;
}

interface Definition<Declared extends Record<string, Options>>
  extends Pick<Command, 'usage' | 'describe' | 'systemTimeOnly' | 'examples'> {
  /** Flags, and the arguments named in `usage`. */
  readonly options: Declared;
  /** Imports its implementation when it runs, so that no command pays for loading another's. */
  run(args: ArgumentsCamelCase<InferredOptionTypes<Declared>>, context: Context): Promise<Outcome>;
}

export function defineCommand<const Declared extends Record<string, Options>>(
  definition: Definition<Declared>,
): Command {
  const { usage, options, systemTimeOnly } = definition;
  return {
    ...definition,
    run: definition.run as Command['run'],
    declare(parser) {
      for (const [name, option] of Object.entries(options)) {
        if (new RegExp(`[<[]${name}(\\.\\.)?[>\\]]`).test(usage)) {
          parser.positional(name, { type: 'string', describe: option.describe });
        } else parser.option(name, { requiresArg: option.type !== 'boolean', ...option });
      }
      return systemTimeOnly ? parser.hide('now') : parser;
    },
  };
}

export function firstWordOf({ usage }: Pick<Command, 'usage'>): string {
  return usage.split(' ', 1)[0] ?? '';
}
