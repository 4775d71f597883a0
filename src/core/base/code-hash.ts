import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Names the code that a cache was written by, so that no other code believes it. */
export function hashOfFiles(files: readonly (string | URL)[]): string {
  const hash = createHash('sha256');
  for (const file of files) hash.update(readFileSync(file)).update('\0');
  return hash.digest('hex');
}

/** The paths of the modules directly in a folder, in a fixed order. */
export function modulesIn(folder: URL): string[] {
  const path = fileURLToPath(folder);
  const names = readdirSync(path).filter((name) => name.endsWith('.js'));
  return names.sort().map((name) => join(path, name));
}
