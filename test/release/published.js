import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, statSync } from 'node:fs';
import { CONSUMERS } from '../support/consumers.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

export const hashOf = (algorithm, data) => createHash(algorithm).update(data).digest('hex');

/** The path in a release of an entity's MDQ document. */
export const documentOf = (entityID, tree = 'entities') =>
  `${tree}/${hashOf('sha1', entityID)}.xml`;

export const inCurrent = (it, ...names) => it.path('aggregates/current', ...names);

export const documentsIn = (it, tree = 'entities') =>
  readdirSync(inCurrent(it, tree)).map((name) => `${tree}/${name}`);

export const inodeOf = (it, name) => statSync(inCurrent(it, name)).ino;

export const expiryOf = (it, name) => /validUntil="([^"]*)"/.exec(it.published(name))[1];

/** Whether xmlsec1 accepts each of these files of the current release, trusting only `key`. */
export const xmlsecAccepts = (it, names, key = it.key) =>
  Promise.all(names.map((name) => CONSUMERS.xmlsec1(inCurrent(it, name), key.file)));

/** The files of a release that sha256sum finds missing, or other than SHA256SUMS says. */
export function damagedFilesIn(folder) {
  const { stdout } = spawnSync('sha256sum', ['--check', 'SHA256SUMS'], {
    cwd: folder,
    env: { ...process.env, LC_ALL: 'C' },
    encoding: 'utf8',
  });
  if (!stdout.includes('release.json: ')) return ['SHA256SUMS'];
  return stdout.match(/^.*(?=: FAILED)/gm) ?? [];
}

export function editJson(it, name, change) {
  const value = JSON.parse(it.read(name));
  change(value);
  it.write({ [name]: JSON.stringify(value) });
}
