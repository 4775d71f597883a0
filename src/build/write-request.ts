import { join } from 'node:path';
import { writePieces } from '../base/file-writer.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import { type Manifest, PAGE_FILE, REQUEST_FILE, type Request } from '../formats/request.js';
import { toJson } from '../formats/schema.js';
import { compareWithRelease, type ReleaseComparison } from '../history/release-comparison.js';
import { pageModelOf } from '../pages/request-model.js';
import { requestPage } from '../pages/request-page.js';
import type { Accepted } from '../validation/accept.js';
import { type Draft, writeDocuments } from './documents.js';

export interface RequestDraft extends Draft {
  readonly accepted: Accepted;
  readonly compromised: CompromisedKeys;
}

/** Writes the aggregates, their index and request.json. */
export function writeRequest(
  folder: string,
  draft: RequestDraft,
): { request: Request; comparison: ReleaseComparison } {
  const { edition, accepted, previous, store } = draft;
  const { manifest: documents, members } = writeDocuments(folder, draft);
  const declared = new Set([...draft.compromised, ...accepted.withdrawn]);
  const next = {
    id: 'request',
    edition,
    at: new Date(edition.createdAt),
    entities: (function* () {
      for (const entity of draft.entities) yield store.summary(entity);
    })(),
    aggregates: members,
    declared,
  };
  const comparison = compareWithRelease(previous, next, folder);
  const removedKeys = comparison.changes.flatMap(({ differences }) =>
    differences.filter(({ subject, change }) => subject === 'key' && change === 'removed'),
  );
  const manifest: Manifest = {
    ...documents,
    ...edition,
    previous: previous && {
      request: previous.manifest.request,
      releasedAt: previous.manifest.releasedAt,
    },
    compromised: [...new Set([...removedKeys.map(({ value }) => value), ...accepted.withdrawn])]
      .filter((key) => declared.has(key))
      .sort(),
    index: comparison.index,
  };
  const hash = writePieces(join(folder, REQUEST_FILE), [toJson(manifest)]);
  return { request: { folder, manifest, hash }, comparison };
}

export function writeRequestPage(
  request: Request,
  comparison: ReleaseComparison,
  { plan, accepted }: RequestDraft,
  warnings: readonly string[],
): void {
  const model = pageModelOf(request, plan, comparison, new Date(request.manifest.createdAt));
  const page = requestPage({
    ...model,
    certificates: model.certificates.map(({ file: _, ...certificate }) => certificate),
    findings: accepted.findings.map((finding) => ({
      ...finding,
      registrar: accepted.registrars.get(finding.entityID),
    })),
    sources: accepted.sources,
    warnings,
  });
  writePieces(join(request.folder, PAGE_FILE), page);
}
