import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import { PAGE_FILE } from '../../core/formats/request.js';
import { pageModelOf } from '../pages/request-model.js';
import { requestPage } from '../pages/request-page.js';
import { announcedRewrap } from '../signing-plan/certificate-files.js';
import type { RequestDraft } from './request-draft.js';
import type { WrittenRequest } from './write-request.js';

/** Writes the operator's page of a request. */
export function writeRequestPage(
  written: WrittenRequest,
  { plan, accepted, configuration, entities }: RequestDraft,
  warnings: readonly string[],
): void {
  const { request, evidence, unvouched, memberships } = written;
  const { publisher, sources, folder } = configuration;
  const model = pageModelOf(
    request,
    plan,
    written,
    new Date(request.manifest.createdAt),
    announcedRewrap(configuration),
  );
  const registries = new Set(
    sources.flatMap(({ name, kind }) => (kind === 'registry' ? name : [])),
  );
  const ours = new Set<string | null>(
    entities.flatMap(({ entityID, source = '' }) => (registries.has(source) ? entityID : [])),
  );
  const page = requestPage({
    ...model,
    certificates: model.certificates.map(({ file: _, ...certificate }) => certificate),
    findings: accepted.findings.map(({ rule, severity, entityID, file, line, message }) => {
      const registrar = ours.has(entityID) ? publisher : accepted.registrars.get(entityID);
      return { rule, severity, entityID, file, line, message, registrar };
    }),
    sources: accepted.sources,
    evidence,
    unvouched,
    memberships,
    // The request is the same wherever the federation's folder is.
    warnings: [
      ...warnings.map((warning) => warning.replaceAll(`${folder}/`, '')),
      ...written.notes,
    ],
  });
  writePieces(join(request.folder, PAGE_FILE), page);
}
