import { join } from 'node:path';
import { remove, removeTemporaries } from './core/base/files.js';
import { withLock } from './core/base/lock.js';
import { readConfiguration } from './online/configuration/configuration.js';
import { EarlyOpinion } from './online/release/early-opinion.js';
import { publishPrepared, type Released } from './online/release/release.js';
import { type BuildOptions, type Built, buildScratchRequest } from './online/request/build.js';
import { defaultThreads } from './online/threads/pool.js';
import { readSignerConfiguration } from './signer/configuration.js';
import { type Signed, type SignOptions, signRequest } from './signer/sign.js';

export interface RunOptions
  extends Omit<BuildOptions, 'out'>,
    Omit<SignOptions, 'request' | 'out' | 'confirm'> {
  /** Receives the build's result before the ceremony starts. */
  readonly onBuilt?: (built: Built) => void;
}

/**
 * Builds, signs unattended and releases, for an HSM that is online. The signer's policy and gates hold as ever.
 * The request, with its page of findings, stays in the folder `run` of the cache until the next run.
 *
 * @throws {FedsignError} Whatever `buildRequest`, `signRequest` or `publishRelease` throws, and `locked` if another
 * run is under way.
 * @example
 * const { released } = await runPipeline({ configuration: 'fedsign.yaml', signer: 'signer.yaml' });
 */
export async function runPipeline(
  options: RunOptions,
): Promise<{ readonly built: Built; readonly signed: Signed; readonly released: Released }> {
  const configuration = readConfiguration(options.configuration);
  readSignerConfiguration(options.signer);
  const folder = join(configuration.cache, 'run');
  const [request, response] = [join(folder, 'request'), join(folder, 'response.json')];
  return withLock(folder, async () => {
    removeTemporaries(folder);
    remove(response);
    const { cache = true, threads = defaultThreads() } = options;
    const opinion = threads > 1 ? new EarlyOpinion(configuration, cache) : undefined;
    try {
      const built = await buildScratchRequest(
        { ...options, out: request },
        opinion?.offer.bind(opinion),
      );
      options.onBuilt?.(built);
      const token = { env: options.env ?? process.env, ...options.token };
      const signed = await signRequest({
        ...options,
        token,
        request,
        out: response,
        confirm: true,
      });
      const confirmed = (await opinion?.stop()) ?? [];
      const released = await publishPrepared(
        { ...options, request, response },
        { built, confirmed },
      );
      return { built, signed, released };
    } finally {
      await opinion?.stop();
    }
  });
}
