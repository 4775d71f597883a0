import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { endorseRegistry } from '../../dist/index.js';
import { NO_TOKEN } from '../ceremony/forgery.js';
import { failureOf } from '../support/cli.js';
import { federation, PUBLISHER } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';

export const THEM = 'https://them.example.net';
export const MINUTE = 60_000;
export const DAY = 86_400_000;
export const UPSTREAM_KEY = softwareKey();
export const REGISTRY = { name: 'registry', kind: 'registry', path: 'entities' };
export const IMPORT = {
  name: 'upstream',
  kind: 'import',
  path: 'feed.xml',
  trust: [UPSTREAM_KEY.certificateFile],
  evidence: true,
};
export const PINNED = { name: 'upstream', trust: [UPSTREAM_KEY.certificateFile] };
export const accepting = (...accept) => ({ accept, reason: 'Checked' });

/** Writes a newer edition of the upstream's feed. */
export function publishUpstream(it, entities, { key = UPSTREAM_KEY, ...dates } = {}) {
  it.now += MINUTE;
  it.write({
    'feed.xml': signedFeed(entities, key, {
      createdAt: it.now,
      validUntil: it.now + 20 * DAY,
      ...dates,
    }),
  });
}

/** A federation that imports one feed with evidence, after its first release. */
export async function importing(imports, { configuration, signer, ...rest } = {}) {
  const it = await federation({
    now: Date.now(),
    configuration: { sources: [REGISTRY, IMPORT], ...configuration },
    signer: { upstreams: [PINNED], ...signer },
    ...rest,
  });
  publishUpstream(it, imports);
  expect((await it.publish()).review.gates).toEqual([]);
  it.now += MINUTE;
  return it;
}

export function sshKey(name) {
  const identity = join(scratch(), name);
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', '', '-f', identity]);
  return { identity, line: `${name} ${readFileSync(`${identity}.pub`, 'utf8').trim()}\n` };
}

export const KEEPER = sshKey('keeper');

export function endorse(it, { identity } = KEEPER, options = {}) {
  it.now += MINUTE;
  return endorseRegistry({
    path: it.path('entities'),
    out: it.path('endorsement'),
    identity,
    publisher: PUBLISHER,
    confirm: true,
    clock: it.clock,
    observer: it.observer,
    ...options,
  });
}

/** A federation whose registry is endorsed, after its first release. */
export async function endorsing({ configuration, signer, keepers = [KEEPER], ...rest } = {}) {
  const sources = [{ ...REGISTRY, endorsement: 'endorsement' }];
  const it = await federation({
    now: Date.now(),
    configuration: { sources, ...configuration },
    signer: { endorsers: { allowedSigners: 'endorsers' }, ...signer },
    ...rest,
  });
  it.write({ endorsers: keepers.map(({ line }) => line).join('') });
  for (const keeper of keepers) await endorse(it, keeper);
  expect((await it.publish()).review.gates).toEqual([]);
  it.now += MINUTE;
  return it;
}

/** Signs unattended with no way to reach a token, so that a refusal is shown to come before any login. */
export async function refused(it, options) {
  rmSync(it.response, { force: true });
  let review;
  const error = await failureOf(
    it.sign({ ...NO_TOKEN, first: false, onReview: (shown) => (review = shown), ...options }),
  );
  expect([error.exitCode, existsSync(it.response)], error.message).toEqual([1, false]);
  return { code: error.code, message: error.message, review };
}

/** The reasons and differences of the gate `unvouched`, which must be what stops the request. */
export async function unvouchedIn(it) {
  const { code, message, review } = await refused(it);
  expect([code, message]).toEqual(['gate', expect.stringContaining('gate unvouched')]);
  const lines = review.unvouched.flatMap(({ entityID, setting, reason, differences }) => [
    `${entityID ?? setting} ${reason}`,
    ...differences.map(({ text }) => text),
  ]);
  return [...lines, ...review.gates.map((gate) => gate.message)].join('\n');
}

/** Publishes with no gate accepted, and checks that the build foresaw none. */
export async function passes(it) {
  it.now += MINUTE;
  const { built, review } = await it.publish({ first: false });
  expect([built.gates, review.gates]).toEqual([[], []]);
  it.now += MINUTE;
  return review;
}
