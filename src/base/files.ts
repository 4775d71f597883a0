import { createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { systemCode } from './errors.js';
import { MODES, makeFolder, setMode, type Visibility } from './modes.js';

/** Decoded, a larger chunk would be a string that V8 gives pages of its own, which is slow. */
const CHUNK_BYTES = 32 * 1024;

/** What `read` returns, or undefined if the file that it reads is not there. */
export function unlessMissing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/**
 * A file's bytes, a piece at a time. Takes a path, or a descriptor, which it closes. With `into`,
 * every piece is read into that buffer, and lasts only until the next. `start` is the first byte to
 * read.
 */
export function* chunksOf(file: string | number, into?: Buffer, start = 0): Generator<Buffer> {
  const descriptor = typeof file === 'number' ? file : fs.openSync(file, 'r');
  try {
    for (let position = start; ; ) {
      const chunk = into ?? Buffer.allocUnsafe(CHUNK_BYTES);
      // A pipe cannot be read at a position.
      const length = fs.readSync(descriptor, chunk, 0, chunk.length, start > 0 ? position : null);
      if (length === 0) return;
      position += length;
      yield chunk.subarray(0, length);
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/**
 * Cuts a file after each occurrence of `ending`. What follows the last one, if anything, is the
 * last piece. A piece lasts only until the next is asked for. `onGrowth` is told the length of a
 * piece that has not ended yet, and may throw.
 */
export function* piecesOf(
  file: string | number,
  ending: Buffer,
  onGrowth?: (length: number) => void,
  firstByte = 0,
): Generator<Buffer> {
  let held = Buffer.allocUnsafe(8 * CHUNK_BYTES);
  let length = 0;
  for (const chunk of chunksOf(file, Buffer.allocUnsafe(4 * CHUNK_BYTES), firstByte)) {
    if (length + chunk.length > held.length) held = Buffer.concat([held], 2 * held.length);
    const bytes = held.subarray(0, length + chunk.copy(held, length));
    let start = 0;
    for (
      let at = bytes.indexOf(ending, Math.max(0, length - ending.length));
      at >= 0;
      at = bytes.indexOf(ending, start)
    ) {
      yield bytes.subarray(start, at + ending.length);
      start = at + ending.length;
    }
    length = bytes.length - start;
    if (start > 0) held.copyWithin(0, start, bytes.length);
    onGrowth?.(length);
  }
  if (length > 0) yield held.subarray(0, length);
}

export function sha256OfFile(file: string | number): string {
  const hash = createHash('sha256');
  for (const chunk of chunksOf(file, Buffer.allocUnsafe(CHUNK_BYTES))) hash.update(chunk);
  return hash.digest('hex');
}

/** A hidden, unused name beside `path`, so that renaming it to `path` is atomic. */
export function temporaryBeside(path: string): string {
  return join(dirname(path), `.${basename(path)}.${randomBytes(6).toString('hex')}.tmp`);
}

function isTemporary(name: string): boolean {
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

/**
 * Node leaves the path out of the error of a failed write, and an operator needs to know which disk
 * is full.
 */
export function writingTo<T>(path: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    if (systemCode(error)) (error as NodeJS.ErrnoException).path ??= path;
    throw error;
  }
}

/**
 * Creates a file that must not exist, and returns its descriptor. With `visibility` it has that
 * mode from the start, whatever the umask.
 */
export function createFile(path: string, visibility?: Visibility): number {
  const descriptor = fs.openSync(path, 'wx', visibility && MODES[visibility].file);
  try {
    if (visibility) setMode(path, visibility);
    return descriptor;
  } catch (error) {
    fs.closeSync(descriptor);
    throw error;
  }
}

/**
 * After a crash at any moment, `path` holds either its old content or all of the new. `visibility`
 * sets the mode of the file, and of any folder that has to be made for it.
 */
export function writeAtomically(
  path: string,
  content: string | Uint8Array,
  visibility?: Visibility,
): void {
  makeFolder(dirname(path), visibility);
  const temporary = temporaryBeside(path);
  try {
    const options = { flag: 'wx', flush: true, mode: visibility && MODES[visibility].file };
    writingTo(path, () => fs.writeFileSync(temporary, content, options));
    if (visibility) setMode(temporary, visibility);
    renameDurably(temporary, path);
  } finally {
    remove(temporary);
  }
}
