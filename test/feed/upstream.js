import { join } from 'node:path';
import { policyFrom } from '../../dist/core/formats/trust-policy.js';
import { verifyDocument } from '../../dist/core/signature/verify.js';
import { fetchFeed } from '../../dist/online/feeds/fetch.js';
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

/** fetchFeed on day 10. The result's `names` lists what was verified. */
export async function fetchInto(file, url, { now = day(10), trust = key, ...options } = {}) {
  const clock = () => new Date(now);
  const policy = await policyFrom({ trust: [trust.certificateFile], maxValidity: 'P30D' }, clock);
  const names = [];
  const verify = async (chunks, name) => {
    names.push(name);
    return { document: await verifyDocument(chunks, name, policy) };
  };
  return {
    ...(await fetchFeed({ url, file, verify, clock, env: {}, retries: 0, ...options })),
    names,
  };
}
