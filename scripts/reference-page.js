// What the generators of the manual's reference pages share.
import { readFileSync, writeFileSync } from 'node:fs';

export const code = (text) => `\`${text}\``;

export function table(head, ...rows) {
  return [head, head.map(() => '---'), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |\n`)
    .join('');
}

/** Reads a file by its path from the top of the project. */
export function read(path) {
  return readFileSync(new URL(`../${path}`, import.meta.url), 'utf8');
}

/** Writes a page into docs/ or, with --print, to standard output. */
export function writePage(name, text) {
  if (process.argv.includes('--print')) process.stdout.write(text);
  else writeFileSync(new URL(`../docs/${name}`, import.meta.url), text);
}
