import { cpSync, rmSync } from 'node:fs';
import { expect } from 'vitest';
import { accepting, MINUTE, refused } from './upstream.js';

/** Replaces a file or folder of the federation with a copy of another. */
export function copy(it, from, to) {
  rmSync(it.path(to), { recursive: true, force: true });
  cpSync(it.path(from), it.path(to), { recursive: true, dereference: true });
}

/** Publishes with these gates accepted. */
export async function accept(it, ...gates) {
  it.now += MINUTE;
  const { review } = await it.publish({ first: false, ...accepting(...gates) });
  it.now += MINUTE;
  return review;
}

/** Builds a request, and returns the words with which the signer refuses it. */
export async function stop(it) {
  it.now += MINUTE;
  await it.build();
  return (await refused(it)).message;
}

/** The signer must stop with this advice, and must not advise accepting. */
export async function stopsWith(it, advice) {
  const message = await stop(it);
  expect(message).toContain(advice);
  expect(message).not.toContain('--accept');
  return message;
}

export function holds(it, key) {
  return it.published().replace(/\s/g, '').includes(key.base64.replace(/\s/g, ''));
}
