import { readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';

/** The folder that `current` leads to, and its release.json. */
export function currentRelease(releases) {
  const folder = realpathSync(join(releases, 'current'));
  return { folder, manifest: JSON.parse(readFileSync(join(folder, 'release.json'), 'utf8')) };
}
