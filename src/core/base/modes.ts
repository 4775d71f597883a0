import { chmodSync, mkdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { systemCode } from './errors.js';

/** Who may read a file or folder: anyone, such as a web server, or its owner alone. */
export type Visibility = 'public' | 'private';

export const MODES = {
  public: { file: 0o644, folder: 0o755 },
  private: { file: 0o600, folder: 0o700 },
} as const;

const SET_GROUP_ID = 0o2000;

/** What `chmod` answers on a file system that has no modes, such as the FAT of a USB stick. */
const WITHOUT_MODES = ['EPERM', 'ENOTSUP', 'ENOSYS'];

/** Sets the mode of one file or folder, whatever the umask. A folder keeps passing on its group. */
export function setMode(path: string, visibility: Visibility): void {
  const stats = statSync(path);
  const { file, folder } = MODES[visibility];
  try {
    chmodSync(path, stats.isDirectory() ? folder | (stats.mode & SET_GROUP_ID) : file);
  } catch (error) {
    if (!WITHOUT_MODES.includes(systemCode(error) ?? '')) throw error;
  }
}

/**
 * Makes a folder and its missing parents, in their mode whatever the umask. A folder that exists
 * keeps the mode that its owner gave it. Without `visibility`, the umask decides.
 */
export function makeFolder(path: string, visibility?: Visibility): void {
  if (visibility && !statSync(dirname(path), { throwIfNoEntry: false }))
    makeFolder(dirname(path), visibility);
  const made = mkdirSync(path, { recursive: true, mode: visibility && MODES[visibility].folder });
  if (visibility && made !== undefined) setMode(path, visibility);
}
