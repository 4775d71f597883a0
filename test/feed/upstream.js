import { basename, dirname, join } from 'node:path';
import { refreshMetadata } from '../../dist/index.js';
import { sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';

export const key = softwareKey();

/** A time in January 2030. */
export const day = (number) =>
  new Date(Date.UTC(2030, 0, number)).toISOString().replace('.000', '');

/** The edition of one day, valid for 14. */
export function edition(
  number,
  { signer = key, entities = [sp(`day${number}`)], ...options } = {},
) {
  return signedFeed(entities, signer, {
    createdAt: day(number),
    validUntil: day(number + 14),
    ...options,
  });
}

/** An entity whose own validUntil is that day. */
export const expiring = (name, number) =>
  sp(name).replace(' entityID=', ` validUntil="${day(number)}"$&`);

export const newFile = () => join(scratch(), 'feed.xml');

/** Where a held copy's sidecar, lock and download are. */
export const stateFolder = (file) => join(dirname(file), `.${basename(file)}.fedsign`);

/** Refreshes `out` on day 10. */
export function fetchInto(out, url, { now = day(10), trust = key, ...options } = {}) {
  const clock = () => new Date(now);
  return refreshMetadata({
    url,
    out,
    trust: [trust.certificateFile],
    clock,
    env: {},
    retries: 0,
    ...options,
  });
}
