// The online end of the pipe to `sign --stdio`. Whatever comes back is a claim: `release` verifies
// the response, and the rest is only shown.

import {
  type ChildProcessWithoutNullStreams,
  type SpawnOptionsWithoutStdio,
  spawn,
} from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { EnvironmentError, type FedsignError, Refusal, UsageError } from '../core/base/errors.js';
import { chunksOf } from '../core/base/files.js';
import { shortened } from '../core/base/text.js';
import { describeDuration, lengthOf, SECOND } from '../core/base/time.js';
import type { RemoteSigner } from '../core/formats/configuration-types.js';
import {
  filesToSend,
  PipeReader,
  REPLY_OPENING,
  REQUEST_OPENING,
  type Reply,
} from '../core/formats/pipe.js';
import type { Request } from '../core/formats/request.js';

/** A signer writes its opening line before it reads anything. */
const TIME_TO_OPEN = 30 * SECOND;
/** A signer bears 30 seconds of silence. */
const LONGEST_IDLE = 15 * SECOND;
const TIME_TO_END = 2 * SECOND;
const MOST_PART_BYTES = 256 * 1024 * 1024;
const MOST_COMPLAINT = 2000;
const MOST_LINES = 20;
const LONGEST_LINE = 4000;
const ERROR_KINDS = [Refusal, UsageError, EnvironmentError];
const LISTS_OF_A_REVIEW = [
  ...['changes', 'aggregates', 'memberships', 'keys', 'checks', 'gates'],
  ...['approvals', 'evidence', 'unvouched', 'declared', 'notes'],
];

export interface SignersAnswer {
  readonly failure?: FedsignError;
  /** It is there whenever there is no failure. */
  readonly review?: object;
  readonly warnings: readonly string[];
}

/** Sends a request, and writes the response to `out` if there is one. */
type Ask = (request: Request, out: string) => Promise<SignersAnswer>;

interface Started {
  readonly child: ChildProcessWithoutNullStreams;
  /** Waits a moment for the command to end. Says how it did, and what it last wrote to standard error. */
  ending(): Promise<{ how?: string; complaint: string[] }>;
  stop(): void;
}

/**
 * Starts the signer's command at once, with no shell, so that it logs in and loads while `work` builds
 * the request. It is started anew if that takes long.
 */
export async function withRemoteSigner<T>(
  remote: RemoteSigner,
  surroundings: SpawnOptionsWithoutStdio,
  work: (ask: Ask) => Promise<T>,
): Promise<T> {
  const startedAt = performance.now();
  let started = start(remote, surroundings);
  try {
    return await work((request, out) => {
      const { exitCode, signalCode } = started.child;
      if ((exitCode ?? signalCode) !== null || performance.now() - startedAt > LONGEST_IDLE) {
        started.stop();
        started = start(remote, surroundings);
      }
      return exchange(remote, started, request, out);
    });
  } finally {
    started.stop();
  }
}

async function exchange(
  { command: [program], timeout }: RemoteSigner,
  { child, ending }: Started,
  request: Request,
  out: string,
): Promise<SignersAnswer> {
  const unreachable = (problem: string, details?: readonly string[]): EnvironmentError =>
    new EnvironmentError(
      'signer-unreachable',
      `The signer's command (${program}) ${problem}. Nothing was released. Check signer.command, and the signing machine.`,
      { details },
    );
  const giveUpAfter = (time: number): NodeJS.Timeout =>
    setTimeout(() => {
      child.stdout.destroy(unreachable(`did not answer within ${describeDuration(time)}`));
    }, time);
  const [toOpen, toAnswer] = [giveUpAfter(TIME_TO_OPEN), giveUpAfter(lengthOf(timeout))];
  try {
    send(request, child.stdin);
    const reader = new PipeReader(child.stdout, badReply);
    if (!(await reader.hasMore())) {
      const { how = 'gave no reply', complaint } = await ending();
      throw unreachable(how, complaint);
    }
    await reader.opening(REPLY_OPENING);
    clearTimeout(toOpen);
    const answer = answerIn(await reader.text(await partLength(reader)), request);
    if (!answer.failure) await reader.save(await partLength(reader), out);
    return answer;
  } finally {
    [toOpen, toAnswer].forEach(clearTimeout);
  }
}

/** A signer that refuses may stop reading, and its reply says why. */
function send({ folder }: Request, stdin: Writable): void {
  function* stream(): Generator<Buffer | string> {
    yield REQUEST_OPENING;
    for (const name of filesToSend(folder)) {
      const path = join(folder, name);
      yield `${statSync(path).size}\n`;
      yield* chunksOf(path);
    }
  }
  pipeline(stream(), stdin).catch(() => stdin.destroy());
}

function start(
  { command: [program = '', ...args] }: RemoteSigner,
  surroundings: SpawnOptionsWithoutStdio,
): Started {
  const child = spawn(program, args, surroundings);
  let written = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    written = `${written}${text}`.slice(-MOST_COMPLAINT);
  });
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`could not be started (${error.message})`));
    child.on('close', (status, signal) => resolve(`ended with ${signal ?? status}, and no reply`));
  });
  return {
    child,
    ending: async () => ({
      how: await Promise.race([ended, sleep(TIME_TO_END, undefined, { ref: false })]),
      complaint: written.split(/[\r\n]+/).filter(Boolean),
    }),
    stop(): void {
      child.kill();
      for (const stream of [child.stdin, child.stdout, child.stderr]) stream.destroy();
      child.unref();
    },
  };
}

async function partLength(reader: PipeReader): Promise<number> {
  const length = await reader.length();
  if (length > MOST_PART_BYTES) throw badReply('has a part that is larger than 256 MiB');
  return length;
}

function answerIn(text: string, request: Request): SignersAnswer {
  let reply: Partial<Reply<Record<string, unknown>>> | null;
  try {
    reply = JSON.parse(text);
  } catch {
    throw badReply('is not JSON');
  }
  const { error, review, warnings } = reply ?? {};
  const isReview = LISTS_OF_A_REVIEW.every((name) => Array.isArray(review?.[name]));
  if ((review !== undefined || !error) && !(isReview && review?.hash === request.hash))
    throw badReply('has no review of this request');
  return { failure: error ? failureOf(error) : undefined, review, warnings: linesIn(warnings) };
}

function failureOf({
  exitCode,
  code,
  message,
  details,
}: NonNullable<Reply['error']>): FedsignError {
  const Kind = ERROR_KINDS.find((_, index) => exitCode === index + 1);
  const [known, said] = linesIn([code, message]);
  if (!Kind || !said || !/^[a-z][a-z0-9-]{0,39}$/.test(known ?? ''))
    throw badReply('has an error that fedsign does not give');
  return new Kind(code as never, `The signer answers: ${said}`, { details: linesIn(details) });
}

function linesIn(list: unknown): string[] {
  if (!Array.isArray(list) || !list.every((line) => typeof line === 'string'))
    throw badReply('has something else where text belongs');
  return list.slice(0, MOST_LINES).map((line) => shortened(line, LONGEST_LINE));
}

export function badReply(problem: string, cause?: unknown): EnvironmentError {
  return new EnvironmentError(
    'bad-reply',
    `The signer's reply ${problem}. Nothing was released. Check the connection, and that signer.command runs fedsign sign --stdio and prints nothing else.`,
    { cause },
  );
}
