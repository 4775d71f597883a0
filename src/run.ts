import { join } from 'node:path';
import { remove, removeTemporaries } from './core/base/files.js';
import { withLock } from './core/base/lock.js';
import { readConfiguration } from './online/configuration/configuration.js';
import type { Released } from './online/release/release.js';
import { release } from './online/release/release.js';
import type { BuildOptions, Built } from './online/request/build.js';
import { build } from './online/request/build.js';
import { readSignerConfiguration } from './signer/configuration.js';
import type { Signed, SignOptions } from './signer/sign.js';
import { holdCeremony } from './signer/sign.js';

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
  const { env = process.env, fromRelease, cache, threads, clock, observer } = options;
  const { first, accept, reason, onReview } = options;
  const configuration = readConfiguration(options.configuration);
  const signer = readSignerConfiguration(options.signer);
  const folder = join(configuration.cache, 'run');
  const [request, response] = [join(folder, 'request'), join(folder, 'response.json')];
  const online = { cache, threads, clock, observer };
  const token = { env, ...options.token };
  const ceremony = {
    request,
    out: response,
    first,
    accept,
    reason,
    onReview,
    token,
    clock,
    observer,
  };
  return withLock(folder, async () => {
    removeTemporaries(folder);
    remove(response);
    const { built, written } = await build(
      configuration,
      { ...online, env, fromRelease, out: request },
      false,
    );
    options.onBuilt?.(built);
    const signed = await holdCeremony(signer, { ...ceremony, confirm: true });
    const released = await release(configuration, { ...online, request, response }, written);
    return { built, signed, released };
  });
}
