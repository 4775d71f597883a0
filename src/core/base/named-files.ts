import * as fs from 'node:fs';
import { dirname, isAbsolute } from 'node:path';
import { systemCode, UsageError } from './errors.js';
import { remove, temporaryBeside, writingTo } from './files.js';

/** Reads a small file that the operator named. `what` says what it is for: "certificate". */
export function readNamedFile(path: string, what: string): Buffer {
  return ifNamedFileOpens(path, what, () => fs.readFileSync(path));
}

/** Runs `open`, and turns a path that names no file into a usage error. */
export function ifNamedFileOpens<T>(path: string, what: string, open: () => T): T {
  try {
    return open();
  } catch (error) {
    const code = systemCode(error);
    if (code !== 'ENOENT' && code !== 'EISDIR' && code !== 'ENOTDIR') throw error;
    const problem =
      code === 'EISDIR'
        ? 'is a folder'
        : `does not exist${isAbsolute(path) ? '' : ` in ${process.cwd()}`}`;
    throw new UsageError('file-missing', `The ${what} ${path} ${problem}. Check the path.`, {
      cause: error,
    });
  }
}

/** Opens a large file that the operator named, and returns its descriptor. */
export function openNamedFile(path: string, what: string): number {
  return ifNamedFileOpens(path, what, () => {
    // A folder opens without complaint, and fails only when it is read.
    if (fs.statSync(path).isDirectory()) fs.readFileSync(path);
    return fs.openSync(path, 'r');
  });
}

/** Stops a command before it does any work whose result it would have nowhere to put. */
export function requireAbsent(path: string): void {
  if (fs.lstatSync(path, { throwIfNoEntry: false })) {
    throw new UsageError(
      'file-exists',
      `${path} exists already. Choose another name, or move it away first.`,
    );
  }
}

/** Tries whether a file could be written at `path`, before the work whose result it is. */
export function requireRoomFor(path: string): void {
  if (path === '' || path.endsWith('/'))
    throw new UsageError('usage', `--out "${path}" names no file. Give a file.`);
  fs.mkdirSync(dirname(path), { recursive: true });
  const trial = temporaryBeside(path);
  try {
    writingTo(path, () => fs.writeFileSync(trial, '\n', { flag: 'wx' }));
  } finally {
    remove(trial);
  }
}
