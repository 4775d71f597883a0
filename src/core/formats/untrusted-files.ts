import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import { Refusal, type RefusalCode, systemCode } from '../base/errors.js';
import { chunksOf } from '../base/files.js';

/** Opens a file that came from the other machine: a plain file, never a link to elsewhere, a pipe or a device. */
export function openUntrusted(path: string, mostBytes: number, code: RefusalCode): number {
  const refuse = (problem: string): Refusal =>
    new Refusal(code, `${path} ${problem}. Check the path, or copy it again.`);
  let descriptor: number;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  } catch (error) {
    const reason = systemCode(error);
    if (reason === 'ELOOP') throw refuse('is a symbolic link, which could lead anywhere');
    if (reason === 'ENOENT' || reason === 'ENOTDIR') throw refuse('is missing');
    throw error;
  }
  const status = fstatSync(descriptor);
  if (status.isFile() && status.size <= mostBytes) return descriptor;
  closeSync(descriptor);
  throw refuse(
    status.isFile() ? `is larger than the limit of ${mostBytes} bytes` : 'is not a plain file',
  );
}

export function readUntrusted(path: string, mostBytes: number, code: RefusalCode): Buffer {
  return Buffer.concat([...chunksOf(openUntrusted(path, mostBytes, code))]);
}
