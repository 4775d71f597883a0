import { createHash, randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { systemCode } from './errors.js';
import { MODES, makeFolder, setMode, type Visibility } from './modes.js';

/** Each chunk is fresh memory, and a larger one would get pages of its own, which is slow. */
const CHUNK_BYTES = 64 * 1024;
/** For a buffer that is used again. */
const READ_BYTES = 256 * 1024;

/** Bytes in a buffer that is used again, so they last only until the next read. Copy them to keep them. */
export type Lent = Buffer;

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
 * every piece is lent from that buffer. `start` is the first byte to read.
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

export interface Cutting {
  readonly firstByte?: number;
  /** How much to read at once. */
  readonly readBytes?: number;
  /** Sees each read before its pieces, with the length of the piece that has not ended yet. */
  readonly onRead?: (bytes: Lent, unfinished: number) => void;
}

/** Cuts a file after each occurrence of `ending`. What follows the last one, if anything, is the last piece. */
export function* piecesOf(
  file: string | number,
  ending: Buffer,
  { firstByte = 0, readBytes = READ_BYTES, onRead }: Cutting = {},
): Generator<Lent> {
  const descriptor = typeof file === 'number' ? file : fs.openSync(file, 'r');
  let held = Buffer.allocUnsafe(2 * readBytes);
  let length = 0;
  try {
    for (let position = firstByte; ; ) {
      if (length + readBytes > held.length) held = Buffer.concat([held], 2 * held.length);
      const added = fs.readSync(
        descriptor,
        held,
        length,
        readBytes,
        firstByte > 0 ? position : null,
      );
      if (added === 0) break;
      position += added;
      onRead?.(held.subarray(length, length + added), length);
      const pieces = wholePiecesIn(held.subarray(0, length + added), ending, length);
      yield* pieces;
      const used = pieces.reduce((sum, piece) => sum + piece.length, 0);
      length += added - used;
      if (used > 0) held.copyWithin(0, used, used + length);
    }
    if (length > 0) yield held.subarray(0, length);
  } finally {
    fs.closeSync(descriptor);
  }
}

/** The first `searched` bytes are known to hold no whole `ending`. */
export function wholePiecesIn(bytes: Buffer, ending: Buffer, searched = 0): Buffer[] {
  const pieces: Buffer[] = [];
  let start = 0;
  let at = bytes.indexOf(ending, Math.max(0, searched - ending.length));
  for (; at >= 0; at = bytes.indexOf(ending, start)) {
    pieces.push(bytes.subarray(start, at + ending.length));
    start = at + ending.length;
  }
  return pieces;
}

export function sha256OfFile(file: string | number): string {
  const hash = createHash('sha256');
  for (const chunk of chunksOf(file, Buffer.allocUnsafe(READ_BYTES))) hash.update(chunk);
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
    writingTo(path, () => fs.fsyncSync(descriptor));
  } catch (error) {
    // Some removable and network file systems cannot flush a folder.
    if (systemCode(error) !== 'EINVAL' || !fs.fstatSync(descriptor).isDirectory()) throw error;
  } finally {
    fs.closeSync(descriptor);
  }
}

/** As `flushToDisk` for a file, but it starts at once on another thread, while this one works on. */
export function flushMeanwhile(path: string): Promise<void> {
  const descriptor = fs.openSync(path, 'r');
  return new Promise((resolve, reject) =>
    fs.fsync(descriptor, (error) => {
      fs.closeSync(descriptor);
      if (error) reject(Object.assign(error, { path }));
      else resolve();
    }),
  );
}

/** Flushes a folder, and every file and folder below it. */
export function flushTree(folder: string): void {
  for (const name of fs.readdirSync(folder, { recursive: true, encoding: 'utf8' }))
    flushToDisk(join(folder, name));
  flushToDisk(folder);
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
