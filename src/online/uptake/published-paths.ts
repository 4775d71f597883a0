import { unescape as percentDecoded } from 'node:querystring';
import { shortened } from '../../core/base/text.js';
import { NEXT_FOLDER, type ReleaseManifest } from '../../core/formats/release.js';
import { servedTrees } from '../release/served-paths.js';
import type { ClientKind } from './report.js';

/** An aggregate or an MDQ tree. */
export interface Published {
  readonly kind: ClientKind;
  /** In the release. */
  readonly path: string;
  readonly underNext: boolean;
}

/** Tells requests for metadata from the rest of a web server's traffic. */
export class PublishedPaths {
  readonly #base: string;
  readonly #aggregates = new Map<string, Published>();
  readonly #trees = new Map<string, Published>();

  /** `url` is where the release is published. */
  constructor(manifest: ReleaseManifest, url: string) {
    this.#base = (URL.canParse(url) ? new URL(url).pathname : '').replace(/^\//, '');
    const trees = servedTrees(manifest).filter(({ path }) => !path.startsWith(`${NEXT_FOLDER}/`));
    // Whoever still asks under next/ after a rollover gets errors, which the operator must see.
    for (const prefix of ['', `${NEXT_FOLDER}/`]) {
      const underNext = prefix !== '';
      for (const { name } of manifest.aggregates) {
        const path = `${prefix}${name}.xml`;
        const aggregate: Published = { kind: 'aggregate', path, underNext };
        this.#aggregates.set(path, aggregate).set(`${path}.gz`, aggregate);
      }
      for (const tree of trees) {
        const path = prefix + tree.path;
        this.#trees.set(`${path}/`, { kind: 'mdq', path, underNext });
        // A query for all entities is answered with the aggregate.
        const all = tree.aggregateFile && this.#aggregates.get(prefix + tree.aggregateFile);
        if (all) this.#aggregates.set(path, all);
      }
    }
  }

  find(target: string): Published | undefined {
    const query = target.indexOf('?');
    let path = query < 0 ? target : target.slice(0, query);
    if (path.includes('//')) path = path.replace(/^https?:\/\/[^/]*/i, '').replace(/\/+/g, '/');
    path = path.slice(1);
    const belowBase = this.#base !== '' && path.startsWith(this.#base);
    // A proxy in front may have taken the base away.
    return (belowBase ? this.#at(path.slice(this.#base.length)) : undefined) ?? this.#at(path);
  }

  #at(path: string): Published | undefined {
    const aggregate = this.#aggregates.get(path);
    if (aggregate) return aggregate;
    for (const [folder, tree] of this.#trees) if (path.startsWith(folder)) return tree;
    return undefined;
  }
}

/** The value of `member` in the query. */
export function memberIn(target: string): string | null {
  const query = target.indexOf('?');
  const value = query < 0 ? undefined : /[?&]member=([^&]+)/.exec(target.slice(query))?.[1];
  if (value === undefined) return null;
  return shortened(/[%+]/.test(value) ? percentDecoded(value.replaceAll('+', ' ')) : value, 300);
}
