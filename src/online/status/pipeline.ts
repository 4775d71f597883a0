import { classify } from '../../core/base/errors.js';
import { describeDuration, HOUR } from '../../core/base/time.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { type Attempt, Attempts, COMMANDS, type SourceProblem } from './attempts.js';

/** How the latest builds, releases and runs went. */
export interface Pipeline {
  /** The last of each command, unless a later one of another command has made it good. */
  readonly attempts: readonly Attempt[];
  /** Each source that is on its fallback, and each entity that is held. */
  readonly sourceProblems: readonly SourceProblem[];
}

/** An attempt that has run for this long is taken to hang. */
const LONGEST_ATTEMPT = HOUR;
const MOST_HELD_NAMED = 20;

/** A record that cannot be read is something to act on, or it would pass for a success. */
export function readPipeline(configuration: Configuration): Pipeline & { unreadable?: string } {
  const attempts = new Attempts(configuration);
  try {
    return {
      attempts: COMMANDS.flatMap((command) => attempts.last(command) ?? []),
      sourceProblems: attempts
        .sourceProblems()
        .filter(({ source }) => configuration.sources.some(({ name }) => name === source)),
    };
  } catch (error) {
    const unreadable = `The outcome of the last attempt cannot be read from ${attempts.folder}: ${classify(error).message}`;
    return { attempts: [], sourceProblems: [], unreadable };
  }
}

/** Since when a person has been needed for this command, if one is. */
export function troubledSince(attempt: Attempt, now: string): string | undefined {
  return attempt.problem?.since ?? (hangs(attempt, now) ? attempt.startedAt : undefined);
}

export function* pipelineActions(
  { attempts, sourceProblems }: Pipeline,
  now: string,
): Generator<string> {
  const since = (time: string): string =>
    `since ${time} (${describeDuration(Date.parse(now) - Date.parse(time))})`;
  for (const attempt of attempts) {
    const { command, startedAt, problem } = attempt;
    if (problem?.code === 'waiting')
      yield `A request has been waiting at the signer ${since(problem.since)}: ${problem.message}`;
    else if (problem)
      yield `fedsign ${command} has failed ${since(problem.since)}: ${problem.message}`;
    if (hangs(attempt, now))
      yield `fedsign ${command} has been running ${since(startedAt)}. If it hangs, end it and run it again.`;
  }
  const held = sourceProblems.filter(({ kind }) => kind === 'held');
  const unnamed = new Set(held.slice(MOST_HELD_NAMED));
  const named = sourceProblems.filter((one) => !unnamed.has(one));
  for (const { kind, source, entityID, file, reason, since: time } of named) {
    yield kind === 'fallback'
      ? `The source ${source} has been on its fallback ${since(time)}: ${reason}`
      : `${entityID ? `${entityID} in ${file}` : file}, of the source ${source}, has been held ${since(time)}: ${reason}`;
  }
  if (unnamed.size > 0) yield `Of ${held.length} that are held, --json lists the rest.`;
}

function hangs({ outcome, startedAt }: Attempt, now: string): boolean {
  return outcome === 'running' && Date.parse(now) - Date.parse(startedAt) > LONGEST_ATTEMPT;
}
