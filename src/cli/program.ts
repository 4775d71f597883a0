import { classify, type FedsignError, UsageError } from '../core/base/errors.js';
import { visibleJson } from '../core/base/text.js';
import { type Clock, parseTimeOrDate, systemClock } from '../core/base/time.js';
import type { Command, Outcome } from './command.js';
import { parseWithNode } from './node-parser.js';
import { IN_PLACE_OF_REQUEST } from './options.js';
import { Terminal } from './terminal.js';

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
    const words = withRequest(argv);
    const chosen =
      (await parseWithNode(words)) ??
      (await (await import('./yargs-parser.js')).parseWithYargs(words, terminal));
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

/** Both parsers demand the argument <request>, for which either of two flags may stand. */
function withRequest(argv: readonly string[]): readonly string[] {
  if (!argv.some((word) => ['sign', 'review', 'approve'].includes(word))) return argv;
  return argv.flatMap((word) => [word, IN_PLACE_OF_REQUEST.get(word) ?? []].flat());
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
