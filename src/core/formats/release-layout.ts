/** The version of what fedsign writes. It reads all the earlier ones. */
export const FORMAT_VERSION = 3;
export type FormatVersion = 1 | 2 | 3;

export const RELEASE_FILE = 'release.json';
export const SUMS_FILE = 'SHA256SUMS';
export const REQUEST_FILE = 'request.json';
export const PROVENANCE_NAME = 'provenance.json';
export const INDEX_FILE = 'entities.jsonl';
export const DISCOVERY_FILE = 'discovery.json';
export const PAGE_FILE = 'index.html';
/** Holds SHA1.xml for each entity, where SHA1 is that of its entityID. */
export const MDQ_FOLDER = 'entities';
export const TRUST_FOLDER = 'trust';
/** In a parallel rollover, holds every aggregate and MDQ tree again, signed with the next key. */
export const NEXT_FOLDER = 'next';

const RESERVED = [
  ...[RELEASE_FILE, SUMS_FILE, REQUEST_FILE, PROVENANCE_NAME, INDEX_FILE, PAGE_FILE],
  ...[TRUST_FOLDER, NEXT_FOLDER],
];

/** The MDQ trees of a request, a record or a release. Version 1 has at most one, in `mdq`. */
export function mdqTreesOf<Tree extends { readonly path: string }>(holder: {
  readonly mdq?: NoInfer<Omit<Tree, 'path'>>;
  readonly mdqTrees?: readonly Tree[];
}): readonly Tree[] {
  return holder.mdqTrees ?? (holder.mdq ? [{ ...holder.mdq, path: MDQ_FOLDER } as Tree] : []);
}

/** The name under which a tree is compared like an aggregate. No aggregate can have it. */
export function treeName({ path }: { readonly path: string }): string {
  return path === MDQ_FOLDER ? '(mdq)' : `(mdq ${path})`;
}

/** Before version 3, "(mdq)" was the first tree, whatever its path. */
export function earlierTreeNames(trees: readonly { readonly path: string }[]): Map<string, string> {
  return new Map(
    trees.map((tree, position) => [
      position === 0 ? '(mdq)' : `(mdq ${tree.path})`,
      treeName(tree),
    ]),
  );
}

export interface PathClash {
  readonly kind: 'mdq' | 'discovery';
  /** Its place in that list. */
  readonly position: number;
  readonly problem: string;
}

/** The first discovery file or MDQ folder that would stand where something else does. */
export function pathClash(
  aggregates: readonly { readonly name: string }[],
  paths: Readonly<Record<PathClash['kind'], readonly string[]>>,
): PathClash | undefined {
  const taken = [
    ...RESERVED,
    ...aggregates.flatMap(({ name }) => [`${name}.xml`, `${name}.xml.gz`]),
  ];
  for (const kind of ['discovery', 'mdq'] as const) {
    for (const [position, path] of paths[kind].entries()) {
      // A server reads whatever follows entities/ as an entityID.
      const other = `/${path}`.includes(`/${MDQ_FOLDER}/`)
        ? `MDQ queries under ${MDQ_FOLDER}/`
        : taken.find((one) => holds(one, path) || holds(path, one));
      const key = kind === 'mdq' ? 'path' : 'file';
      if (other) {
        const problem = `the ${kind} ${key} ${path} clashes with ${other}; each needs a ${key} of its own`;
        return { kind, position, problem };
      }
      taken.push(path, `${path}.gz`);
    }
  }
  return undefined;
}

/** Removable media and some mirrors ignore case. */
function holds(outer: string, inner: string): boolean {
  return `${inner}/`.toLowerCase().startsWith(`${outer}/`.toLowerCase());
}
