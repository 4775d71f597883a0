import { join } from 'node:path';
import { FedsignError, UsageError } from './core/base/errors.js';
import { remove, removeTemporaries } from './core/base/files.js';
import { withLock } from './core/base/lock.js';
import type { Configuration, RemoteSigner } from './core/formats/configuration-types.js';
import type { Request } from './core/formats/request.js';
import { readConfiguration } from './online/configuration/configuration.js';
import { withEarlyOpinion } from './online/release/early-opinion.js';
import { type Released, type ReleaseOptions, release } from './online/release/release.js';
import { VerifiedResponse } from './online/release/verified-response.js';
import { type BuildOptions, type Built, build } from './online/request/build.js';
import { recordAttempt } from './online/status/attempts.js';
import { defaultThreads } from './online/threads/pool.js';
import type { Review } from './signer/review/review.js';
import type { Signed, SignOptions } from './signer/sign.js';

export interface RunOptions
  extends Omit<BuildOptions, 'out'>,
    Omit<SignOptions, 'request' | 'out' | 'confirm' | 'signer'>,
    Pick<ReleaseOptions, 'clockWasWrong'> {
  /** The path of signer.yaml, by default that name. With `signer.command` in fedsign.yaml, it is not read. */
  readonly signer?: string;
  /** Receives the build's result before the ceremony starts. */
  readonly onBuilt?: (built: Built) => void;
}

/** Has a request signed, and leaves the response at `out`. */
type Signer = (request: Request, out: string) => Promise<Signed>;

/**
 * Builds, has the request signed with nobody there, and releases. The signer is at the other end of `signer.command`,
 * or else in this process. Its policy and gates hold as ever. The request, with its page of findings, stays in the
 * folder `run` of the cache until the next run.
 *
 * @throws {FedsignError} Whatever `buildRequest`, `signRequest` or `publishRelease` throws, and `locked` if another
 * run is under way. With `signer.command`, also `waiting` if the request needs a person, and `signer-unreachable`,
 * `bad-reply` or `signer-failed`.
 * @example
 * const { released } = await runPipeline({ configuration: 'fedsign.yaml', signer: 'signer.yaml' });
 */
export async function runPipeline(
  options: RunOptions,
): Promise<{ readonly built: Built; readonly signed: Signed; readonly released: Released }> {
  const {
    env = process.env,
    fromRelease,
    clockWasWrong,
    cache,
    threads,
    clock,
    observer,
  } = options;
  const configuration = readConfiguration(options.configuration);
  const folder = join(configuration.cache, 'run');
  const [request, response] = [join(folder, 'request'), join(folder, 'response.json')];
  const online = { cache, threads, clock, observer };
  const { signer: remote } = configuration;
  if (remote) refuseCustodiansOptions(options, configuration);
  return recordAttempt('run', configuration, options, (noteSources) => {
    const steps = async (sign: Signer) => {
      const building = { ...online, env, fromRelease, out: request };
      const { built, written } = await build(configuration, building, false);
      noteSources(built.sources);
      options.onBuilt?.(built);
      const made = { ...written.request, folder: request };
      const [signed, confirmed] = await withEarlyOpinion(
        { request: made, cache: cache === false ? undefined : configuration.cache },
        written.assessment.changes.length,
        threads ?? defaultThreads(),
        () => sign(made, response),
      );
      const releasing = { ...online, request, response, clockWasWrong };
      return {
        built,
        signed,
        released: await release(configuration, releasing, { ...written, confirmed }),
      };
    };
    return withLock(folder, async () => {
      removeTemporaries(folder);
      remove(response);
      return remote
        ? throughPipe(remote, configuration, options, steps)
        : steps(await signerInProcess(options));
    });
  });
}

/** The signer's code is loaded only here, so none of it is in a process that uses the pipe. */
async function signerInProcess(options: RunOptions): Promise<Signer> {
  const { readSignerConfiguration } = await import('./signer/configuration.js');
  const { signRequest } = await import('./signer/sign.js');
  const { signer = 'signer.yaml', first, accept, reason, onReview, clock, observer } = options;
  const token = { env: options.env ?? process.env, ...options.token };
  const ceremony = { signer, first, accept, reason, onReview, token, clock, observer };
  // A mistake in it should not wait for the build.
  readSignerConfiguration(signer);
  return ({ folder }, out) => signRequest({ ...ceremony, request: folder, out, confirm: true });
}

async function throughPipe<T>(
  remote: RemoteSigner,
  configuration: Configuration,
  { env = process.env, onReview, observer }: RunOptions,
  work: (sign: Signer) => Promise<T>,
): Promise<T> {
  const { withRemoteSigner, badReply } = await import('./online/remote-signer.js');
  return withRemoteSigner(remote, { cwd: configuration.folder, env }, (ask) =>
    work(async (request, out) => {
      observer?.progress?.('Asking the signer');
      const answer = await ask(request, out);
      const review = answer.review as Review;
      for (const warning of answer.warnings) observer?.warn?.(warning);
      try {
        if (answer.review) onReview?.(review);
      } catch (error) {
        // Only the review's outline has been checked, so this is how nonsense inside it shows.
        throw error instanceof FedsignError
          ? error
          : badReply('has a review that is unreadable', error);
      }
      if (answer.failure) throw answer.failure;
      const { record } = new VerifiedResponse(request, out, configuration);
      return { response: out, review, record };
    }),
  );
}

function refuseCustodiansOptions(
  { first, accept = [], reason, token }: RunOptions,
  { file }: Configuration,
): void {
  const given = {
    first,
    accept: accept.length > 0,
    reason,
    'allow-final-pin-try': token?.allowFinalTry,
  };
  const [flag] = Object.entries(given).find(([, value]) => value) ?? [];
  if (flag)
    throw new UsageError(
      'usage',
      `--${flag} cannot cross the pipe to signer.command in ${file}, since only the key custodian may decide that. Run without it, and have them give it to fedsign sign --waiting.`,
    );
}
