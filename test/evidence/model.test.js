import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as library from '../../dist/index.js';
import { runs, SEED } from '../support/random.js';
import { EXAMPLES, RARE } from './model-examples.js';
import { evidenceIsSound } from './model-play.js';

const examples = [...Object.values(EXAMPLES), ...RARE];
const numRuns = examples.length + runs(2);

test(
  'nothing unvouched is signed, nothing withdrawn returns without a later word, and no honest run stops',
  async () => {
    const tally = {};
    // A failure tells its story, and shrinking it would take minutes.
    const settings = { seed: SEED, numRuns, examples, unbiased: true, endOnFailure: true };
    await fc.assert(evidenceIsSound(library, tally), settings);
    expect(Object.keys(tally), 'the plays reach every outcome').toEqual(
      expect.arrayContaining([
        'honest stops',
        'acceptances',
        'lies refused',
        'harmless lies signed',
      ]),
    );
  },
  numRuns * 30_000,
);
