import { accessSync, constants, type Dirent, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { classify, Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { byCodePoint } from '../../core/base/text.js';

const METADATA = /\.xml(?:\.gz)?$/i;
/** What editors, merge tools and operating systems leave in a folder. */
const LITTER =
  /^(?:\.|~\$|#.*#$|__MACOSX$|thumbs\.db$|desktop\.ini$|readme|licen[cs]e)|(?:~|\.(?:bak|orig|rej|old|swp|tmp|md)|:Zone\.Identifier)$/i;

interface Listener extends Observer {
  /** With this, an entry of a folder that cannot be read is passed over, and is no error. */
  readonly onLost?: (path: string, reason: string) => void;
}

/** The file itself, or the metadata files in a folder and below it, in an order that no file system decides. */
export function metadataFilesAt(path: string, observer?: Listener): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const files: string[] = [];
  const visited = new Set<string>();
  const visit = (folder: string): void => {
    if (visited.size === visited.add(realpathSync(folder)).size) return;
    const entries = readdirSync(folder, { withFileTypes: true }).sort((a, b) =>
      byCodePoint(a.name, b.name),
    );
    for (const entry of entries) {
      const isMetadata = METADATA.test(entry.name);
      if (
        isMetadata
          ? /^(?:\.|~\$)/.test(entry.name)
          : LITTER.test(entry.name) && !isKeptFolder(entry)
      )
        continue;
      const inner = join(folder, entry.name);
      try {
        take(inner, entry, isMetadata);
      } catch (error) {
        if (!observer?.onLost) throw error;
        observer.onLost(inner, classify(error).message);
      }
    }
  };
  const take = (inner: string, entry: Dirent, isMetadata: boolean): void => {
    const target = entry.isSymbolicLink() ? statSync(inner, { throwIfNoEntry: false }) : entry;
    // It may have stood for many entities.
    if (!target)
      throw new Refusal(
        'source-missing',
        `${inner} is a link to nothing. Restore its target, or remove it.`,
      );
    if (target.isDirectory()) visit(inner);
    else if (isMetadata) {
      if (observer?.onLost) accessSync(inner, constants.R_OK);
      files.push(inner);
    } else
      observer?.warn?.(`${inner} was not read, because its name does not end in .xml or .xml.gz.`);
  };
  visit(path);
  return files;
}

/** A folder may be named for a domain such as uni.md, and is then no litter. */
function isKeptFolder(entry: { name: string; isFile(): boolean }): boolean {
  return !entry.isFile() && !/^(?:\.|__MACOSX$)/.test(entry.name);
}

/** The metadata files at several paths. A file that two of them lead to is no duplicate of itself. */
export function metadataFilesIn(paths: readonly string[], observer?: Listener): string[] {
  if (paths.length === 1) return metadataFilesAt(paths[0] as string, observer);
  const warnings = new Set<string>();
  const files = new Map<string, string>();
  for (const path of paths) {
    const found = metadataFilesAt(path, { ...observer, warn: (message) => warnings.add(message) });
    if (found.length === 0) warnings.add(`${path} holds no metadata files.`);
    for (const file of found) {
      const target = realpathSync.native(file);
      if (!files.has(target)) files.set(target, file);
    }
  }
  for (const warning of warnings) observer?.warn?.(warning);
  return [...files.values()];
}
