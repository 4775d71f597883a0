import { closeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { chunksOf } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import { openNamedFile } from '../../core/base/named-files.js';
import type { Observer } from '../../core/base/observer.js';
import { type Extent, Spool } from '../../core/base/spool.js';
import { detached } from '../../core/base/text.js';
import {
  differencesBetween,
  type EntityState,
  entityChange,
  statementsOfNew,
} from '../../core/comparison/entity-change.js';
import {
  type Difference,
  DifferenceBudget,
  type EntityChange,
  ranked,
} from '../../core/entities/changes.js';
import { EntityFinder } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { parsePublished, publishedForm } from '../../core/entities/published-form.js';
import { summarise } from '../../core/entities/summary.js';
import { decompressed, readXml } from '../../core/xml/reader.js';
import { type Cause, causesOf } from './causes.js';
import { DocumentFacts, withoutFormatting } from './document-facts.js';

export interface MetadataDiff {
  readonly added: number;
  readonly removed: number;
  readonly changed: number;
  readonly unchanged: number;
  /** Changes that move trust come first. */
  readonly changes: readonly EntityChange[];
  /** The same changes by their cause, losses first. */
  readonly causes: readonly Cause[];
  /** How the documents differ apart from their entities: the root, its signing key, and the groups. */
  readonly document: readonly Difference[];
}

/**
 * What changed between two metadata files, by the comparison that the review uses. Signatures are not checked.
 * An entity is `own` if, in either file, its registrar is the publisher that the file names.
 *
 * @throws {Refusal} If a file is not well-formed metadata.
 * @throws {UsageError} If a file is missing.
 * @example
 * const { changes } = await diffMetadata('yesterday.xml', 'today.xml');
 */
export async function diffMetadata(
  oldFile: string,
  newFile: string,
  options: { readonly observer?: Observer } = {},
): Promise<MetadataDiff> {
  for (const file of [oldFile, newFile]) closeSync(openNamedFile(file, 'metadata file'));
  const [oldFacts, newFacts] = [new DocumentFacts(), new DocumentFacts()];
  const spool = new Spool(tmpdir());
  try {
    const earlier = new Map<string, Extent>();
    for await (const { entityID, text } of textsOf(oldFile, oldFacts, options.observer))
      earlier.set(entityID, spool.add(Buffer.from(text)));
    const changes: EntityChange[] = [];
    let unchanged = 0;
    const budget = new DifferenceBudget();
    const list = (before: EntityState | undefined, after: EntityState | undefined): void => {
      const own = isPublishers(before, oldFacts) || isPublishers(after, newFacts);
      changes.push(changeOf(before, after, own, budget));
    };
    for await (const { entityID, text } of textsOf(newFile, newFacts, options.observer)) {
      const extent = earlier.get(entityID);
      const old = extent && spool.read(extent).toString();
      earlier.delete(entityID);
      if (old === text) unchanged++;
      else list(old === undefined ? undefined : stateOf(old), stateOf(text));
    }
    for (const extent of earlier.values()) list(stateOf(spool.read(extent).toString()), undefined);
    const count = (kind: EntityChange['change']): number =>
      changes.filter(({ change }) => change === kind).length;
    const listed = ranked(changes);
    return {
      added: count('added'),
      removed: count('removed'),
      changed: count('changed'),
      unchanged,
      changes: listed,
      causes: causesOf(listed),
      document: oldFacts.differencesTo(newFacts),
    };
  } finally {
    spool.close();
  }
}

function isPublishers(state: EntityState | undefined, { publisher }: DocumentFacts): boolean {
  return publisher !== undefined && state?.summary.registrar === publisher;
}

function changeOf(
  before: EntityState | undefined,
  after: EntityState | undefined,
  own: boolean,
  budget: DifferenceBudget,
): EntityChange {
  if (!after) return entityChange('removed', (before as EntityState).summary, own);
  const differences = before ? differencesBetween(before, after) : statementsOfNew(after);
  return entityChange(before ? 'changed' : 'added', after.summary, own, budget.fit(differences));
}

function stateOf(text: string): EntityState {
  const element = parsePublished(text);
  return { summary: summarise(element, sha256(text)), element: () => element };
}

async function* textsOf(
  file: string,
  facts: DocumentFacts,
  observer: Observer | undefined,
): AsyncGenerator<{ entityID: string; text: string }> {
  const finder = new EntityFinder(file);
  const seen = new Set<string>();
  for await (const event of readXml(decompressed(chunksOf(file), file), { name: file })) {
    const element = finder.accept(event)?.element;
    facts.accept(event);
    if (!element) continue;
    const entityID = detached(entityIdOf(element));
    if (seen.size === seen.add(entityID).size) {
      observer?.warn?.(
        `${file}:${element.line}: ${entityID} is there twice; only the first is compared.`,
      );
      continue;
    }
    withoutFormatting(element);
    yield { entityID, text: publishedForm(element, { keepValuePrefixes: false }).text };
  }
}
