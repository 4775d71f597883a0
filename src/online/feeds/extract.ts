import { readFileSync } from 'node:fs';
import { UsageError } from '../../core/base/errors.js';
import { chunksOf, unlessMissing, writeAtomically } from '../../core/base/files.js';
import { ifNamedFileOpens } from '../../core/base/named-files.js';
import type { Observer } from '../../core/base/observer.js';
import { decodeText, shortened } from '../../core/base/text.js';
import { LIMITS } from '../../core/xml/limits.js';
import { NS } from '../../core/xml/namespaces.js';
import { heldPath } from './feed-state.js';
import {
  type VerifiedEntity,
  type VerifyMetadataOptions,
  verifyMetadata,
} from './verify-metadata.js';

/** The entityIDs in a file that has one on each line, and may have comments. */
export function readSelection(path: string): ReadonlySet<string> {
  const bytes = ifNamedFileOpens(path, 'list of entityIDs', () => readFileSync(path));
  const lines = (decodeText(bytes) ?? '').split('\n').map((line) => line.trim());
  const entityIDs = lines.filter((line) => line !== '' && !line.startsWith('#'));
  if (entityIDs.length > 0) return new Set(entityIDs);
  throw new UsageError('usage', `${path} lists no entityID. Write one on each line, in UTF-8.`);
}

/** The live entities of a signed file, or those of them that are selected. */
export async function entitiesToExtract(
  file: string,
  selection: ReadonlySet<string> | undefined,
  options: VerifyMetadataOptions & { readonly observer?: Observer },
): Promise<VerifiedEntity[]> {
  const settings = { ...options, name: file, maxBytes: LIMITS.documentBytes };
  const { entities } = await verifyMetadata(chunksOf(file), settings);
  const live = entities.filter(
    ({ entityID, expired }) => !expired && (selection?.has(entityID) ?? true),
  );
  const found = new Set(live.map(({ entityID }) => entityID));
  for (const entityID of selection ?? []) {
    if (found.has(entityID)) continue;
    options.observer?.warn?.(
      `${shortened(entityID, 1024)} is selected, but ${file} has no such entity that is still valid. Correct the list, or ask the publisher.`,
    );
  }
  return live;
}

/** Replaces `file` with an unsigned aggregate, which is valid until the first of its entities expires. */
export function writeExtract(file: string, entities: readonly VerifiedEntity[]): void {
  const [earliest] = entities.flatMap(({ validUntil }) => validUntil ?? []).sort();
  const validUntil = earliest ? ` validUntil="${earliest}"` : '';
  const text = [
    `<md:EntitiesDescriptor xmlns:md="${NS.md}"${validUntil}>`,
    ...entities.map(({ xml }) => xml),
    '</md:EntitiesDescriptor>\n',
  ].join('\n');
  if (text !== unlessMissing(() => readFileSync(file, 'utf8')))
    writeAtomically(heldPath(file), text, 'public');
}
