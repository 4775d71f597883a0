import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loneEntityIn } from '../../dist/online/sources/lone-entity.js';
import { runs } from '../support/random.js';
import { DATA, hasData, scratch } from '../support/scratch.js';
import { byReader } from './reading.js';

test.skipIf(!hasData)(
  'nearly all real entities are in the subset, and read as saxes reads them',
  () => {
    const folder = scratch();
    const archive = join(DATA, 'edugain-2020.tar.gz');
    execFileSync('tar', ['xzf', archive, '-C', folder, '--strip-components=1']);
    const files = readdirSync(folder)
      .filter((name) => name.endsWith('.xml'))
      .map((name) => readFileSync(join(folder, name)));
    const inSubset = files.filter(loneEntityIn);
    expect(inSubset.length).toBeGreaterThan(0.99 * files.length);
    for (const bytes of inSubset.slice(0, runs(150)))
      expect(loneEntityIn(bytes)).toEqual(
        byReader(bytes).find(({ node }) => node.kind === 'element').node,
      );
  },
);
