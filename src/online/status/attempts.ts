import { closeSync, existsSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { classify, systemCode } from '../../core/base/errors.js';
import { remove, removeTemporaries, writeAtomically } from '../../core/base/files.js';
import { tryFlock } from '../../core/base/flock.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, formatTime, parseTime, systemClock } from '../../core/base/time.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { SourceReport } from '../validation/accept.js';

export const COMMANDS: readonly Command[] = ['build', 'release', 'run'];
type Command = Attempt['command'];

/** The last `build`, `release` or `run`. */
export interface Attempt {
  readonly command: 'build' | 'release' | 'run';
  readonly startedAt: string;
  readonly outcome: 'running' | 'succeeded' | 'failed' | 'waiting';
  /** Stays while the next attempt runs. `since` is when the first of the unsuccessful attempts began. */
  readonly problem?: { readonly since: string; readonly code: string; readonly message: string };
}

/** What the last build that read the sources could not take from them as it stood. */
export interface SourceProblem {
  readonly kind: 'fallback' | 'held';
  readonly source: string;
  readonly entityID?: string | null;
  readonly file?: string;
  readonly reason: string;
  readonly since: string;
}

/** The other commands whose failures a success makes good. A build publishes nothing, and a release reads no source. */
const MENDS: Readonly<Record<Command, readonly Command[]>> = {
  build: [],
  release: ['run'],
  run: ['build', 'release'],
};

const INTERRUPTED = {
  code: 'interrupted',
  message: 'It was killed, or the machine stopped, before it could finish.',
};

/**
 * Runs a whole command, and leaves its outcome for `status`. Work that builds calls `noteSources`
 * as soon as the build is done. Whatever becomes of the record, the command's result is its own.
 */
export async function recordAttempt<T>(
  command: Command,
  configuration: Configuration,
  {
    clock = systemClock,
    observer,
    cache,
  }: { readonly clock?: Clock; readonly observer?: Observer; readonly cache?: boolean },
  work: (noteSources: (sources: readonly SourceReport[]) => void) => Promise<T>,
): Promise<T> {
  // A build that is told to do without the cache, as for a trial, makes no such folder.
  if (command === 'build' && cache === false && !existsSync(configuration.cache))
    return work(() => undefined);
  const attempts = new Attempts(configuration);
  const startedAt = formatTime(clock());
  const tolerantly = (step: () => void): void => {
    try {
      step();
    } catch (error) {
      observer?.warn?.(`status may not know of this ${command}: ${classify(error).message}`);
    }
  };
  tolerantly(() => attempts.begin(command, startedAt));
  try {
    const result = await work((sources) =>
      tolerantly(() => attempts.noteSources(sources, startedAt)),
    );
    tolerantly(() => attempts.succeed(command, startedAt));
    return result;
  } catch (error) {
    tolerantly(() => attempts.fail(command, startedAt, classify(error)));
    throw error;
  } finally {
    attempts.unlock();
  }
}

/**
 * The folder `attempts` of the cache, which is never served. An attempt holds its command's lock
 * while it runs, so one that is recorded as running, and whose lock is free, was killed.
 */
export class Attempts {
  readonly folder: string;
  #lock: number | undefined;

  constructor({ cache }: Configuration) {
    this.folder = join(cache, 'attempts');
  }

  last(command: Command): Attempt | undefined {
    const attempt = this.#recorded(command);
    if (attempt?.outcome !== 'running') return attempt;
    try {
      // It is read again under the lock, since it may have ended meanwhile.
      return this.#tryLock(command, 'r') ? ended(this.#recorded(command)) : attempt;
    } finally {
      this.unlock();
    }
  }

  sourceProblems(): SourceProblem[] {
    const problems = this.#read('sources');
    return Array.isArray(problems) ? problems.filter((one) => isTime(one?.since)) : [];
  }

  begin(command: Command, startedAt: string): void {
    mkdirSync(this.folder, { recursive: true });
    if (!this.#tryLock(command, 'a')) return;
    removeTemporaries(this.folder);
    const problem = ended(this.#recorded(command))?.problem;
    this.#write(command, { command, startedAt, outcome: 'running', problem });
  }

  noteSources(sources: readonly SourceReport[], now: string): void {
    // `build --from-release` reads no source, so it says nothing of them.
    if (sources.some(({ kind }) => kind === 'release')) return;
    const nameOf = ({ kind, source, entityID, file }: Omit<SourceProblem, 'since'>): string =>
      JSON.stringify([kind, source, entityID ?? file]);
    const known = new Map(this.sourceProblems().map((one) => [nameOf(one), one.since]));
    const problems = sources.flatMap(({ name: source, fallback, held = [] }) => [
      ...(fallback ? [{ kind: 'fallback', source, reason: fallback } as const] : []),
      ...held.map((entity) => ({ kind: 'held', source, ...entity }) as const),
    ]);
    this.#write(
      'sources',
      problems.map((one) => ({ ...one, since: earlier(known.get(nameOf(one)), now) })),
    );
  }

  succeed(command: Command, startedAt: string): void {
    for (const mended of MENDS[command]) remove(this.#pathOf(mended));
    this.#write(command, { command, startedAt, outcome: 'succeeded' });
  }

  fail(command: Command, startedAt: string, { code, message }: typeof INTERRUPTED): void {
    // It gave way to an attempt that is still at work, and whose outcome is the one that counts.
    if (code === 'locked' && this.#lock === undefined) return;
    const since = earlier(this.#recorded(command)?.problem?.since, startedAt);
    const outcome = code === 'waiting' ? 'waiting' : 'failed';
    this.#write(command, { command, startedAt, outcome, problem: { since, code, message } });
  }

  unlock(): void {
    if (this.#lock !== undefined) closeSync(this.#lock);
    this.#lock = undefined;
  }

  #tryLock(command: Command, flags: 'a' | 'r'): boolean {
    const path = join(this.folder, `${command}.running`);
    this.#lock = openSync(path, flags);
    if (!tryFlock(this.#lock, path)) this.unlock();
    return this.#lock !== undefined;
  }

  #recorded(command: Command): Attempt | undefined {
    const attempt = this.#read(command) as Attempt | undefined;
    const isSound =
      isTime(attempt?.startedAt) && (!attempt?.problem || isTime(attempt.problem.since));
    return isSound ? attempt : undefined;
  }

  /** As with all of the cache, what is missing or damaged is made again by the next command. */
  #read(name: Command | 'sources'): unknown {
    try {
      return JSON.parse(readFileSync(this.#pathOf(name), 'utf8'));
    } catch (error) {
      const isMissing = ['ENOENT', 'ENOTDIR'].includes(systemCode(error) ?? '');
      if (isMissing || error instanceof SyntaxError) return undefined;
      throw error;
    }
  }

  #write(name: Command | 'sources', content: Attempt | readonly SourceProblem[]): void {
    writeAtomically(this.#pathOf(name), `${JSON.stringify(content, undefined, 2)}\n`);
  }

  #pathOf(name: Command | 'sources'): string {
    return join(this.folder, `${name}.json`);
  }
}

/** What became of an attempt whose process is known to be gone. */
function ended(attempt: Attempt | undefined): Attempt | undefined {
  if (attempt?.outcome !== 'running') return attempt;
  const since = attempt.problem?.since ?? attempt.startedAt;
  return { ...attempt, outcome: 'failed', problem: { since, ...INTERRUPTED } };
}

/** A time that was noted under a clock in the future gives way. */
function earlier(noted: string | undefined, now: string): string {
  return noted && noted < now ? noted : now;
}

function isTime(value: unknown): boolean {
  return typeof value === 'string' && parseTime(value) !== undefined;
}
