import { chmodSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { MAIN } from '../support/cli.js';
import { ROOT, scratch } from '../support/scratch.js';

/** The fenced blocks of a page in docs/, each with its language and the heading that it stands under. */
export function blocksOf(page) {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  const blocks = [];
  let heading;
  for (const [, title, language, code] of text.matchAll(/^#+ (.*)$|^```(\w+)\n([\s\S]*?)^```$/gm)) {
    if (title) heading = title;
    else blocks.push({ heading, language, code });
  }
  return blocks;
}

/** A PATH on which `fedsign` is this clone's command. */
export function pathWithFedsign() {
  const folder = scratch({ fedsign: `#!/bin/sh\nexec "${process.execPath}" "${MAIN}" "$@"\n` });
  chmodSync(join(folder, 'fedsign'), 0o755);
  return folder + delimiter + process.env.PATH;
}

/** Replaces what differs from run to run: times, ages, fingerprints and codes. */
function steady(text) {
  return text
    .replace(/\d{4}-?\d\d-?\d\dT[\d:.]+Z/g, 'TIME')
    .replace(/\d{4}-\d\d-\d\d/g, 'DATE')
    .replace(/\d+ (?:second|minute)s? old/g, 'AGE')
    .replace(/\b[0-9a-f]{8,}\b/g, 'HEX')
    .replace(/\b\d{5} \d{5}\b/g, 'CODE')
    .replace(/part [A-D]/g, 'PART')
    .replace(/\s+/g, ' ');
}

/** The lines of a page's sample output that the real output lacks. `…` stands for anything. */
export function linesNotPrinted(sample, output) {
  const printed = steady(output);
  return sample.split(/[\n…]/).filter((line) => !printed.includes(steady(line).trim()));
}
