import { remove, writeAtomically } from '../../core/base/files.js';
import { requireAbsent, requireRoomFor } from '../../core/base/named-files.js';

/** Finds out, before a token is touched, whether the result will have a new file to go to. */
export function requireWritable(path: string): void {
  requireAbsent(path);
  requireRoomFor(path);
}

/** Writes the whole file or none of it. The name may have been taken while a person typed the PIN. */
export function writeNew(path: string, content: string): void {
  requireAbsent(path);
  try {
    writeAtomically(path, content, 'public');
  } catch (error) {
    remove(path);
    throw error;
  }
}
