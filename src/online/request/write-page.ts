import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import { PAGE_FILE } from '../../core/formats/request.js';
import { pageModelOf } from '../pages/model.js';
import { requestPage } from '../pages/request-page.js';
import { lineageOf } from '../release/succession.js';
import { announcedRewrap } from '../signing-plan/signing-plan.js';
import type { Accepted } from '../validation/accept.js';
import type { Draft } from './draft.js';
import type { WrittenRequest } from './write-request.js';

/** Writes the operator's page of a request. */
export function writeRequestPage(
  written: WrittenRequest,
  { plan, configuration, entities }: Draft,
  accepted: Accepted,
  warnings: readonly string[],
): void {
  const { request, at } = written;
  const { changes, evidence, unvouched, memberships, suspicions } = written.assessment;
  const { publisher, sources, folder } = configuration;
  const lineage = lineageOf(written, 'request', request.manifest, at);
  const model = pageModelOf(request, plan, written, lineage, at, announcedRewrap(configuration));
  const registries = new Set(
    sources.flatMap(({ name, kind }) => (kind === 'registry' ? name : [])),
  );
  const ours = new Set<string | null>(
    entities.flatMap(({ entityID, source = '' }) => (registries.has(source) ? entityID : [])),
  );
  const page = requestPage({
    ...model,
    changes: model.first ? [] : changes,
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
    warnings: [...warnings.map((warning) => warning.replaceAll(`${folder}/`, '')), ...suspicions],
  });
  writePieces(join(request.folder, PAGE_FILE), page);
}
