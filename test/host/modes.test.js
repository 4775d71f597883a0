import { chmodSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { writePieces } from '../../dist/core/base/file-writer.js';
import { writeAtomically } from '../../dist/core/base/files.js';
import { makeFolder } from '../../dist/core/base/modes.js';
import { scratch } from '../support/scratch.js';

const modeOf = (...path) => (statSync(join(...path)).mode & 0o7777).toString(8);

describe.each([
  ['077', 'public', '644', '755'],
  ['000', 'public', '644', '755'],
  ['000', 'private', '600', '700'],
  ['027', undefined, '640', '750'],
])('under umask %s, what is %s', (umask, visibility, file, folder) => {
  let before;
  beforeEach(() => {
    before = process.umask(umask);
  });
  afterEach(() => process.umask(before));

  test(`is written as ${file} in new folders of ${folder}`, () => {
    const root = scratch();
    writeAtomically(join(root, 'a/b/whole'), 'text', visibility);
    writePieces(join(root, 'a/b/pieces'), ['te', 'xt'], visibility);
    const modes = ['a', 'a/b', 'a/b/whole', 'a/b/pieces'].map((name) => modeOf(root, name));
    expect(modes).toEqual([folder, folder, file, file]);
    expect(readFileSync(join(root, 'a/b/whole'), 'utf8')).toBe('text');
  });
});

test('a folder that exists keeps its mode, and passes on its group', () => {
  const shared = join(scratch(), 'shared');
  mkdirSync(shared);
  chmodSync(shared, 0o2750);
  makeFolder(shared, 'public');
  makeFolder(join(shared, 'new'), 'public');
  expect([modeOf(shared), modeOf(shared, 'new')]).toEqual(['2750', '2755']);
});
