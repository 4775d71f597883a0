import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { sha256 } from './hash.js';

const PACKAGE = fileURLToPath(new URL('../../..', import.meta.url));
const MANIFEST = join(PACKAGE, 'package.json');

/** It is taken when this file is loaded, so that it stands for the code that runs even after an upgrade. */
const OWN_CODE = hashOfFiles(
  ['dist', 'schemas'].flatMap((name) => codeIn(join(PACKAGE, name))).sort(),
);

/** Such as 0.1.0+3f9c2a71b0de. It tells one build from another, and is the same on any machine and any Node. */
export const BUILD_VERSION = `${JSON.parse(readFileSync(MANIFEST, 'utf8')).version}+${OWN_CODE.slice(0, 12)}`;

/**
 * Names all of fedsign's code and the versions of its libraries and of Node, so that no other code
 * believes what this one has cached.
 */
export const CODE_HASH = sha256(
  JSON.stringify([OWN_CODE, hashOfFiles(manifestsFrom(MANIFEST)), process.versions]),
);

export function hashOfFiles(paths: Iterable<string>): string {
  const hash = createHash('sha256');
  for (const path of paths) hash.update(readFileSync(path)).update('\0');
  return hash.digest('hex');
}

function codeIn(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    if (entry.isDirectory()) return codeIn(join(folder, entry.name));
    return /\.(?:[cm]?js|json|xsd)$/.test(entry.name) ? join(folder, entry.name) : [];
  });
}

/** A package.json, and that of each library that it needs, however indirectly. */
function manifestsFrom(first: string): Set<string> {
  const manifests = new Set([first]);
  for (const manifest of manifests) {
    const { dependencies = {} } = JSON.parse(readFileSync(manifest, 'utf8'));
    for (const name of Object.keys(dependencies)) {
      // A package need not export its package.json, so every place where Node would look is tried.
      const folders = createRequire(manifest).resolve.paths(name) ?? [];
      const found = folders.map((folder) => join(folder, name, 'package.json')).find(existsSync);
      if (found) manifests.add(realpathSync.native(found));
    }
  }
  return manifests;
}
