import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { scratch } from '../support/scratch.js';
import { ENVELOPED, EXCLUSIVE } from '../support/signed-feed.js';
import { entity, feed, read, subgroup } from './feed-reading.js';

export const [A, B, C] = [
  entity('a', '', ' ID="a1"'),
  entity('b', '<md:X id=" x1">one</md:X>'),
  entity('c'),
];
export const OLD = entity('old', '', ' validUntil="2020-01-01T00:00:00Z"');
export const MEMBERS = [A, '<!-- note -->', B, subgroup([C, OLD], ' xmlns:p="urn:p" p:q=""')];
export const FEED = feed(MEMBERS);
/** An entity as xmlsec1 wrote it. */
export const written = (label) =>
  new RegExp(`<md:EntityDescriptor entityID="urn:${label}".*?</md:EntityDescriptor>`, 's').exec(
    FEED,
  )[0];
export const PREFIX_LIST = `${ENVELOPED}<ds:Transform Algorithm="${EXCLUSIVE}"><InclusiveNamespaces xmlns="${EXCLUSIVE}" PrefixList="mdui p"/></ds:Transform>`;

export const filesIn = (folder) =>
  Object.fromEntries(
    fs.readdirSync(folder).map((name) => [name, fs.readFileSync(join(folder, name))]),
  );
export const sizeOf = (files) => Object.values(files).reduce((sum, bytes) => sum + bytes.length, 0);

export async function memoryOf(content) {
  const memory = join(scratch(), 'memory');
  expect((await read(content, { memory })).outcome.document).toBeDefined();
  return memory;
}

/** Reads with the memory, and requires all that a read without it gives. */
export async function readWarm(content, memory, options) {
  const warm = await read(content, { memory, ...options });
  expect(warm.outcome).toEqual((await read(content, options)).outcome);
  return warm;
}
