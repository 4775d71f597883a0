import { join } from 'node:path';
import { writePieces } from '../base/file-writer.js';
import type { Spool } from '../base/spool.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Release } from '../formats/release.js';
import { type Manifest, PAGE_FILE, REQUEST_FILE, type Request } from '../formats/request.js';
import { toJson } from '../formats/schema.js';
import { MDQ_NAME } from '../history/comparison.js';
import { compareWithRelease, type ReleaseComparison } from '../history/release-comparison.js';
import type { SigningPlan } from '../keys/signing-plan.js';
import type { Edition } from '../metadata/documents.js';
import { pageModelOf } from '../pages/request-model.js';
import { requestPage } from '../pages/request-page.js';
import type { Certificate } from '../trust/certificates.js';
import type { Accepted } from '../validation/accept.js';
import { AggregateFiles } from './aggregate-files.js';

export interface Draft {
  readonly configuration: Configuration;
  readonly edition: Edition;
  readonly plan: SigningPlan;
  readonly accepted: Accepted;
  readonly compromised: CompromisedKeys;
  /** The release that this request is to follow. */
  readonly previous: Release | undefined;
  readonly spool: Spool;
}

/** Writes the aggregates, their index and request.json. */
export function writeRequest(
  folder: string,
  draft: Draft,
): { request: Request; comparison: ReleaseComparison } {
  const { configuration, edition, plan, accepted, previous } = draft;
  const { mdq } = configuration;
  const files = new AggregateFiles(accepted, draft.spool);
  const aggregates = files.writeAggregates(folder, configuration, edition, plan);
  const members = new Map(aggregates.map(({ name }) => [name, files.members(name)]));
  if (mdq) members.set(MDQ_NAME, files.members(mdq.aggregate));
  const declared = new Set([...draft.compromised, ...accepted.withdrawn]);
  const next = {
    id: 'request',
    edition,
    at: new Date(edition.createdAt),
    entities: files.summaries(),
    aggregates: members,
    declared,
  };
  const comparison = compareWithRelease(previous, next, folder);
  const removedKeys = comparison.changes.flatMap(({ differences }) =>
    differences.filter(({ subject, change }) => subject === 'key' && change === 'removed'),
  );
  const base64 = ({ certificate }: { certificate: Certificate }): string =>
    certificate.der.toString('base64');
  const manifest: Manifest = {
    version: 1,
    ...edition,
    previous: previous && {
      request: previous.manifest.request,
      releasedAt: previous.manifest.releasedAt,
    },
    aggregates,
    mdq: mdq && { aggregate: mdq.aggregate, certificate: base64(plan.forMdq()) },
    rollover: plan.rollover && {
      certificate: base64(plan.rollover),
      flagDay: plan.rollover.flagDay,
    },
    compromised: [...new Set([...removedKeys.map(({ value }) => value), ...accepted.withdrawn])]
      .filter((key) => declared.has(key))
      .sort(),
    index: comparison.index,
    discovery: configuration.discovery ? files.writeDiscovery(folder) : undefined,
  };
  const hash = writePieces(join(folder, REQUEST_FILE), [toJson(manifest)]);
  return { request: { folder, manifest, hash }, comparison };
}

export function writeRequestPage(
  request: Request,
  comparison: ReleaseComparison,
  { plan, accepted }: Draft,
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
