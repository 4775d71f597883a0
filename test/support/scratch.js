import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Real metadata that is kept beside the repository. Tests that read it are skipped where it is absent. */
export const DATA = join(ROOT, '../shared/data');
export const hasData = existsSync(DATA);

const folders = [];

/** A new folder that is removed after the test file, holding `files` (relative path to content). */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'fedsign-test-'));
  folders.push(folder);
  writeFiles(folder, files);
  return folder;
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

export function removeScratchFolders() {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
}
