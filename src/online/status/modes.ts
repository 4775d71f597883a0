import { constants, type Stats, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Release } from '../../core/formats/release.js';
import { entriesIn, ifReachable } from './folder-walk.js';

const { S_IROTH, S_IWOTH, S_IXOTH } = constants;

export interface WrongModes {
  /** What a web server, which runs as another user, cannot read of the current release. */
  readonly unreadable: Faults;
  /** What any user can change in the cache. */
  readonly writable: Faults;
}

export interface Faults {
  readonly count: number;
  readonly first?: string;
}

export function wrongModes(
  { releases, cache }: Configuration,
  release: Release | undefined,
): WrongModes {
  const way = release ? [releases, dirname(release.folder)] : [];
  const unreadable = [
    ...way.filter((folder) => !(statSync(folder).mode & S_IXOTH)),
    ...(release ? pathsIn(release.folder, (status) => !othersCanRead(status)) : []),
  ];
  const writable = pathsIn(cache, ({ mode }) => (mode & S_IWOTH) !== 0);
  return {
    unreadable: { count: unreadable.length, first: unreadable[0] },
    writable: { count: writable.length, first: writable[0] },
  };
}

export function* modeActions(
  { unreadable, writable }: WrongModes,
  { releases, cache }: Configuration,
): Generator<string> {
  if (unreadable.first)
    yield `Other users, such as the web server's, cannot read ${named(unreadable)}. Run: chmod -R o+rX ${releases}`;
  if (writable.first)
    yield `Any user can change ${named(writable)}, which builds rely on. Remove what ${cache} holds, and run: chmod o-w ${cache}`;
}

function named({ count, first }: Faults): string {
  return count === 1 ? `${first}` : `${first} and ${count - 1} more`;
}

function othersCanRead(status: Stats): boolean {
  const needed = status.isDirectory() ? S_IROTH | S_IXOTH : S_IROTH;
  return (status.mode & needed) === needed;
}

/** What is inside a folder that others cannot enter is out of their reach, whatever its own mode. */
function pathsIn(folder: string, isWrong: (status: Stats) => boolean): string[] {
  const top = ifReachable(() => statSync(folder));
  if (!top) return [];
  const othersEnter = ({ mode }: Stats): boolean => (mode & S_IXOTH) !== 0;
  const wrong = isWrong(top) ? [folder] : [];
  for (const { path, status } of othersEnter(top) ? entriesIn(folder, othersEnter) : [])
    if (isWrong(status)) wrong.push(join(folder, path));
  return wrong;
}
