import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { UsageError } from '../../core/base/errors.js';

/** With every link resolved, though the file or its folder may not exist yet. */
export function realPathOf(path: string): string {
  const absolute = resolve(path);
  return existsSync(absolute)
    ? realpathSync(absolute)
    : join(realPathOf(dirname(absolute)), basename(absolute));
}

/** The releases are published and mirrored, and members' addresses must not go with them. */
export function requireOutsideReleases(flag: string, path: string, releases: string): void {
  if (!`${realPathOf(path)}${sep}`.startsWith(`${realPathOf(releases)}${sep}`)) return;
  throw new UsageError(
    'usage',
    `${flag} ${path} is inside ${releases}, which is public, and would hold clients' addresses. Choose a place outside it.`,
  );
}
