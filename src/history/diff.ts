import { closeSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EnvironmentError } from '../base/errors.js';
import { remove } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { openNamedFile } from '../base/named-files.js';
import type { Observer } from '../base/observer.js';
import { detached } from '../base/text.js';
import { EntityIndex, IndexWriter, indexLine } from '../formats/entity-index.js';
import type { EntityChange } from '../metadata/changes.js';
import { entitiesIn } from '../metadata/entities.js';
import { entityIdOf } from '../metadata/entity.js';
import { withoutFormatting } from '../metadata/formatting.js';
import { publishedForm } from '../metadata/published-form.js';
import { type EntitySummary, summarise } from '../metadata/summary.js';
import { Comparison } from './comparison.js';

export interface MetadataDiff {
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  readonly unchanged: number;
  /** Changes that move trust come first. */
  readonly changes: readonly EntityChange[];
}

/**
 * What changed between two metadata files, entity by entity. Signatures are not checked.
 *
 * @example
 * const { changes } = await diffMetadata('yesterday.xml', 'today.xml');
 */
export async function diffMetadata(
  oldFile: string,
  newFile: string,
  options: { readonly observer?: Observer } = {},
): Promise<MetadataDiff> {
  for (const file of [oldFile, newFile]) closeSync(openNamedFile(file, 'metadata file'));
  const folder = mkdtempSync(join(tmpdir(), 'fedsign-'));
  let previous: EntityIndex | undefined;
  try {
    previous = await indexOf(oldFile, join(folder, 'old.jsonl'), options.observer);
    const comparison = new Comparison({ previous, now: '' });
    let total = 0;
    for await (const summary of summariesOf(newFile, options.observer)) {
      comparison.addEntity(summary.entityID, summary.digest, () => summary);
      total++;
    }
    const { changes } = comparison.finish();
    const count = (kind: EntityChange['change']): number =>
      changes.filter(({ change }) => change === kind).length;
    const [added, changed] = [count('added'), count('changed')];
    return {
      added,
      removed: count('removed'),
      changed,
      unchanged: total - added - changed,
      changes,
    };
  } finally {
    previous?.close();
    remove(folder);
  }
}

async function indexOf(
  file: string,
  path: string,
  observer: Observer | undefined,
): Promise<EntityIndex> {
  const writer = new IndexWriter(path);
  try {
    for await (const summary of summariesOf(file, observer)) writer.write(indexLine(summary));
    return new EntityIndex(
      path,
      writer.finish(),
      () => new EnvironmentError('file-system', `${path} changed while in use. Run again.`),
    );
  } finally {
    writer.close();
  }
}

async function* summariesOf(
  file: string,
  observer: Observer | undefined,
): AsyncGenerator<EntitySummary> {
  const seen = new Set<string>();
  for await (const { element } of entitiesIn(file)) {
    const entityID = detached(entityIdOf(element));
    if (seen.has(entityID)) {
      observer?.warn?.(
        `${file}:${element.line}: ${entityID} is there twice; only the first is compared.`,
      );
      continue;
    }
    seen.add(entityID);
    withoutFormatting(element);
    yield { ...summarise(element, sha256(publishedForm(element, false).text)), entityID };
  }
}
