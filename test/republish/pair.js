import { runThroughPipe, signWaiting } from '../pipe/pipe.js';
import { federation } from '../support/federation.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

/** A federation that has released, and a second one, with the same publisher, whose custodian has signed its feed once. */
export async function pair({ first: ofFirst, configuration, signer, upstream, ...rest } = {}) {
  const first = await federation({ now: Date.now(), ...rest, ...ofFirst });
  await first.publish();
  const trust = [first.certificateFile];
  const source = { name: 'offline', kind: 'republish', path: 'feed.xml', trust };
  const second = await federation({
    now: first.now,
    ...rest,
    configuration: { sources: [source], mdq: { aggregate: 'all' }, ...configuration },
    signer: {
      unattended: true,
      upstreams: [{ name: 'offline', trust, republish: true, ...upstream }],
      ...signer,
    },
  });
  /** The first federation releases again, an hour later, and the second is given its feed. */
  const advance = async (signing, later = HOUR) => {
    first.now = second.now += later;
    await first.publish(signing && { reason: 'meant', ...signing });
    second.write({ 'feed.xml': first.published() });
  };
  second.write({ 'feed.xml': first.published() });
  await runThroughPipe(second);
  await signWaiting(second, { first: true });
  return { first, second, source, advance };
}
