import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { UsageError } from '../base/errors.js';
import { remove, requireAbsent, temporaryBeside, writeAtomically, writingTo } from '../base/files.js';

/** Finds out, before a token is touched, whether the result will have somewhere to go. */
export function requireWritable(path: string): void {
  if (path === '' || path.endsWith('/')) throw new UsageError('usage', `--out "${path}" names no file. Give a file.`);
  requireAbsent(path);
  mkdirSync(dirname(path), { recursive: true });
  const trial = temporaryBeside(path);
  try {
    writingTo(path, () => writeFileSync(trial, '\n', { flag: 'wx' }));
  } finally {
    remove(trial);
  }
}

/** Writes the whole file or none of it. The name may have been taken while a person typed the PIN. */
export function writeNew(path: string, content: string): void {
  requireAbsent(path);
  try {
    writeAtomically(path, content);
  } catch (error) {
    remove(path);
    throw error;
  }
}
