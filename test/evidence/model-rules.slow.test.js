// The property of model.test.js must fail for a fedsign that lacks any one rule of the order of evidence.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ROOT, scratch } from '../support/scratch.js';
import { EXAMPLES } from './model-examples.js';
import { evidenceIsSound } from './model-play.js';

/** For each rule: a file in dist/, its text, what takes the rule out, and the model's verdict on that. */
const REMOVALS = {
  'an endorser signs their own time': [
    'online/endorse/endorse.js',
    'const soonest = ',
    `const twin = stored.find((one) => one.snapshot.content === content);
    if (twin) return { ...twin.snapshot.heading, supersedes: undefined };
    const soonest = `,
    'an honest run stopped',
  ],
  'what is remembered only moves forward': [
    'core/evidence/order.js',
    'if (last && !isLast)',
    'if (false)',
    'signed with an earlier feed',
  ],
  'what a person kept out stays out': [
    'core/evidence/objector.js',
    'this.#standing.keptOut.isUndone(entity, summary, endorsement)',
    'false',
    'a key 2 was kept out, and returned',
  ],
  'an acceptance covers what was shown': [
    'core/evidence/acceptances.js',
    'const known = ',
    'const known = this.#accepted.has(entityID); ',
    'signed the unvouched a key 2',
  ],
  'no foreign registrant stops an honest run': [
    'online/request/build.js',
    'withoutGatedImports(valid,',
    'undefined && withoutGatedImports(valid,',
    'an honest run stopped',
  ],
  'every stop names a way out that works': [
    'signer/review/review.js',
    '!notToAccept &&',
    '',
    'advised to accept an endorsement without a quorum',
  ],
};

function libraryWith(file, text, replacement) {
  const folder = scratch();
  for (const name of ['dist', 'package.json'])
    cpSync(join(ROOT, name), join(folder, name), { recursive: true });
  for (const name of ['node_modules', 'schemas']) symlinkSync(join(ROOT, name), join(folder, name));
  const path = join(folder, 'dist', file);
  const pieces = readFileSync(path, 'utf8').split(text);
  expect(pieces.length - 1, `how often ${file} has "${text}"`).toBe(1);
  writeFileSync(path, pieces.join(replacement));
  return import(join(folder, 'dist/index.js'));
}

test.each(Object.keys(EXAMPLES))('the property fails without the rule that %s', async (rule) => {
  const [file, text, replacement, verdict] = REMOVALS[rule];
  const property = evidenceIsSound(await libraryWith(file, text, replacement));
  const settings = { examples: [EXAMPLES[rule]], numRuns: 1, endOnFailure: true };
  const { errorInstance } = await fc.check(property, settings);
  expect(errorInstance?.cause?.message, errorInstance?.message).toBe(verdict);
});
