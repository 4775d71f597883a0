import { createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { systemCode, UsageError } from './errors.js';

const CHUNK_BYTES = 64 * 1024;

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
    const problem = code === 'EISDIR' ? 'is a folder' : 'does not exist';
    throw new UsageError('file-missing', `The ${what} ${path} ${problem}. Check the path.`, { cause: error });
  }
}

/** What `read` returns, or undefined if the file that it reads is not there. */
export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** A file's bytes, a piece at a time. Takes a path, or a descriptor, which it closes. */
export function* chunksOf(file: string | number, size = CHUNK_BYTES): Generator<Buffer> {
  const descriptor = typeof file === 'number' ? file : fs.openSync(file, 'r');
  try {
    for (;;) {
      const chunk = Buffer.allocUnsafe(size);
      const length = fs.readSync(descriptor, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/**
 * Cuts bytes after each occurrence of `ending`. What follows the last one, if anything, is the last piece.
 * `onChunk` is told how much is being held, and may throw.
 */
export function* piecesOf(
  chunks: Iterable<Buffer>,
  ending: Buffer,
  onChunk?: (held: number) => void,
): Generator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for (const chunk of chunks) {
    onChunk?.(rest.length);
    const bytes = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    let start = 0;
    for (
      let at = bytes.indexOf(ending, Math.max(0, rest.length - ending.length));
      at >= 0;
      at = bytes.indexOf(ending, start)
    ) {
      yield bytes.subarray(start, at + ending.length);
      start = at + ending.length;
    }
    rest = bytes.subarray(start);
  }
  if (rest.length > 0) yield rest;
}

export function sha256OfFile(file: string | number): string {
  const hash = createHash('sha256');
  for (const chunk of chunksOf(file)) hash.update(chunk);
  return hash.digest('hex');
}

/** A hidden, unused name beside `path`, so that renaming it to `path` is atomic. */
export function temporaryBeside(path: string): string {
  return join(dirname(path), `.${basename(path)}.${randomBytes(6).toString('hex')}.tmp`);
}

export function isTemporary(name: string): boolean {
  return /^\..*\.[0-9a-f]{12}\.tmp$/.test(name);
}

/** Removes what a killed run left in a folder. The caller holds the folder's lock. */
export function removeTemporaries(folder: string): void {
  for (const name of fs.readdirSync(folder).filter(isTemporary)) remove(join(folder, name));
}

export function remove(path: string): void {
  fs.rmSync(path, { recursive: true, force: true });
}

/** Makes a file's content, or a folder's entries, survive a power cut. */
export function flushToDisk(path: string): void {
  const descriptor = fs.openSync(path, 'r');
  try {
    fs.fsyncSync(descriptor);
  } catch (error) {
    // Some removable and network file systems cannot flush a folder.
    if (systemCode(error) !== 'EINVAL') throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

export function renameDurably(from: string, to: string): void {
  fs.renameSync(from, to);
  flushToDisk(dirname(to));
}

/** Node leaves the path out of the error of a failed write, and an operator needs to know which disk is full. */
export function writingTo<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    if (systemCode(error)) (error as NodeJS.ErrnoException).path ??= path;
    throw error;
  }
}

/** After a crash at any moment, `path` holds either its old content or all of the new. */
export function writeAtomically(path: string, content: string | Uint8Array): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  const temporary = temporaryBeside(path);
  try {
    writingTo(path, () => fs.writeFileSync(temporary, content, { flag: 'wx', flush: true }));
    renameDurably(temporary, path);
  } finally {
    remove(temporary);
  }
}

/** Stops a command before it does any work whose result it would have nowhere to put. */
export function requireAbsent(path: string): void {
  if (fs.lstatSync(path, { throwIfNoEntry: false })) {
    throw new UsageError('file-exists', `${path} exists already. Choose another name, or move it away first.`);
  }
}
