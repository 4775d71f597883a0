import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { federation } from '../support/federation.js';
import { blocksOf } from './page.js';

export const BLOCKS = blocksOf('migrating.md');

/** The page's fedsign.yaml and signer.yaml under a heading, as files. `replacements` maps example values to real ones. */
export function filesUnder(heading, replacements = {}) {
  const blocks = BLOCKS.filter((block) => block.heading === heading && block.language === 'yaml');
  if (blocks.length === 0) throw new Error(`The page has no configuration under "${heading}".`);
  const filled = (code) =>
    Object.entries(replacements).reduce((text, [from, to]) => text.replace(from, to), code);
  const files = Object.fromEntries(
    blocks.map(({ code }) => [/^# (\S+)/.exec(code)[1], filled(code)]),
  );
  for (const { url } of parse(files['fedsign.yaml']).sources)
    if (url && new URL(url).hostname !== '127.0.0.1') throw new Error(`${url} is not on loopback.`);
  return files;
}

/** A federation with a key in its token, and no files but these. */
export async function federationWith(files) {
  const it = await federation({ entities: {} });
  it.write(files);
  return it;
}

/** The first label of each entity's host after `idp.` or `sp.`, in alphabetical order. */
export function labelsIn(xml) {
  return xml.match(/(?<= entityID="https:\/\/\w+\.)\w+/g).toSorted();
}

export function daysValid(file) {
  const validUntil = /validUntil="([^"]+)"/.exec(readFileSync(file, 'utf8'))[1];
  return Math.round((Date.parse(validUntil) - Date.now()) / 86_400_000);
}
