import { cpSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sha1 } from '../support/hash.js';
import { currentRelease } from '../support/releases.js';
import { writeFiles } from '../support/scratch.js';

export const PLAIN_ID = 'https://sp.example.org/sp';
export const ENTITY_IDS = [
  PLAIN_ID,
  'https://sp.example.org/sp/',
  'https://sp.example.org/metadata.xml',
  'https://sp.example.org/sp?a=b&c',
  'https://sp.example.org/a+b',
  'https://sp.example.org/a%2Fb',
  'https://sp.example.org/a/b',
  'https://sp.example.org/a/../b//c#d',
  'https://sp.example.org/bücher/図書館',
  'urn:mace:example.org:sp',
];

export const queryFor = (entityID) => `/entities/${encodeURIComponent(entityID)}`;
export const fileFor = (entityID) => `entities/${sha1(entityID)}.xml`;

/** A federation that has built, signed and released these entities. */
export async function released(
  entityIDs = ENTITY_IDS,
  configuration = { mdq: { aggregate: 'all' }, gzip: true, discovery: true },
) {
  const entities = entityIDs.map((id, index) => [
    `${index}.xml`,
    sp(`s${index}`, { entityID: id.replaceAll('&', '&amp;') }),
  ]);
  const made = await federation({ entities: Object.fromEntries(entities), configuration });
  await made.publish();
  return Object.assign(made, {
    bytesOf: (name) => readFileSync(join(made.releases, 'current', name)),
  });
}

/** Copies the current release of `from` into `releases`, with members of its manifest and files replaced. */
export function copyRelease(from, releases, { files = {}, ...members } = {}) {
  const source = currentRelease(from);
  const manifest = { ...source.manifest, ...members };
  const folder = join(releases, 'releases', manifest.id);
  cpSync(source.folder, folder, { recursive: true });
  writeFiles(folder, { 'release.json': JSON.stringify(manifest), ...files });
  return folder;
}

export function makeCurrent(releases, folder) {
  symlinkSync(folder, join(releases, 'next'));
  renameSync(join(releases, 'next'), join(releases, 'current'));
}
