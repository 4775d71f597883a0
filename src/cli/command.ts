import { readFileSync } from 'node:fs';
import type { ArgumentsCamelCase, InferredOptionTypes, Options } from 'yargs';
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

/** The values of a command line, by each option's name and by that name in camel case. */
export type Arguments = Readonly<Record<string, unknown>>;

export interface Command {
  /** The words that call it and its arguments, as yargs writes them: 'cert show <certs..>'. */
  readonly usage: string;
  readonly describe: string;
  /** Commands that use the signing key take the time from the system alone, and refuse --now. */
  readonly systemTimeOnly?: boolean;
  /** Whether "-" may stand in a list of files. */
  readonly readsStandardInput?: boolean;
  /** Flags, and the arguments named in `usage`. Both parsers, the help and the manual read this. */
  readonly options: Readonly<Record<string, Options>>;
  /** Each a command line without "fedsign", and what it does. */
  readonly examples: readonly (readonly [string, string])[];
  /** Imports its implementation when it runs, so that help does not load every command's. */
  run(args: Arguments, context: Context): Promise<Outcome>;
}

export interface Chosen {
  readonly command: Command;
  readonly args: Arguments;
}

export const GLOBAL_OPTIONS = {
  json: { type: 'boolean', describe: 'Print one JSON object' },
  now: { type: 'string', requiresArg: true, describe: 'Use this time in place of the clock' },
  debug: { type: 'boolean', describe: 'Show a stack trace with an error' },
} as const;

interface Definition<Declared extends Record<string, Options>> extends Omit<Command, 'run'> {
  readonly options: Declared;
  run(args: ArgumentsCamelCase<InferredOptionTypes<Declared>>, context: Context): Promise<Outcome>;
}

/** Gives `run` the types of its options. */
export function defineCommand<const Declared extends Record<string, Options>>(
  definition: Definition<Declared>,
): Command {
  return definition;
}

/** 'cert show', of 'cert show <certs..>'. */
export function nameOf({ usage }: Command): string {
  return usage.replace(/ [<[].*/, '');
}

/** The options that are arguments and not flags, in their order. */
export function argumentNamesOf({ usage }: Command): string[] {
  return usage.match(/(?<=[<[])[\w-]+/g) ?? [];
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')).version;
}
