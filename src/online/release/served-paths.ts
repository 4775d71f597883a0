import type { ReleaseManifest } from '../../core/formats/release.js';
import { MDQ_FOLDER, mdqTreesOf, NEXT_FOLDER } from '../../core/formats/release-layout.js';

export interface ServedTree {
  /** The folder of the tree in the release. */
  readonly path: string;
  /** The file of the aggregate that has the same entities. */
  readonly aggregateFile?: string;
  readonly entities?: number;
}

/** What the paths of aggregates and MDQ trees begin with. */
export function prefixesOf({ parallel }: Pick<ReleaseManifest, 'parallel'>): string[] {
  return parallel ? ['', `${NEXT_FOLDER}/`] : [''];
}

/** Each path that takes MDQ queries. `entities` does even without a tree, and answers 404. */
export function servedTrees(manifest: ReleaseManifest): ServedTree[] {
  const served = prefixesOf(manifest).flatMap((prefix) =>
    mdqTreesOf(manifest).map(({ aggregate, path }) => ({
      path: prefix + path,
      aggregateFile: `${prefix}${aggregate}.xml`,
      entities: manifest.aggregates.find(({ name }) => name === aggregate)?.entities,
    })),
  );
  return [...served, { path: MDQ_FOLDER }];
}

/** When a file of the release expires. For a document of an MDQ tree, when the first of the tree does. */
export function validUntilOf(manifest: ReleaseManifest, file: string): string {
  const path = file.replace(new RegExp(`^${NEXT_FOLDER}/|\\.gz$`, 'g'), '');
  const tree = mdqTreesOf(manifest).find((each) => path.startsWith(`${each.path}/`));
  const aggregate = manifest.aggregates.find(
    ({ name }) => name === tree?.aggregate || path === `${name}.xml`,
  );
  return tree?.validUntil ?? aggregate?.validUntil ?? manifest.validUntil;
}
