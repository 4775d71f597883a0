import { linkSync, lstatSync } from 'node:fs';
import { systemCode } from '../../core/base/errors.js';
import { sha256OfFile } from '../../core/base/files.js';
import { MODES } from '../../core/base/modes.js';

/**
 * Makes a hard link to a file of an earlier release, and says whether it did. It does not if the file
 * is not public, or lacks a `hash` that is given, or if the file system has no such links.
 */
export function linkPublicFile(source: string, link: string, hash?: string): boolean {
  try {
    const status = lstatSync(source);
    if (!status.isFile() || (status.mode & 0o7777) !== MODES.public.file) return false;
    if (hash !== undefined && sha256OfFile(source) !== hash) return false;
    linkSync(source, link);
    return true;
  } catch (error) {
    if (systemCode(error)) return false;
    throw error;
  }
}
