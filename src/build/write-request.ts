import { join } from 'node:path';
import { writePieces } from '../base/file-writer.js';
import type { Spool } from '../base/spool.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Release } from '../formats/release.js';
import { type Manifest, PAGE_FILE, REQUEST_FILE, type Request } from '../formats/request.js';
import { toJson } from '../formats/schema.js';
import { MDQ_NAME } from '../history/comparison.js';
import { type Succession, succeed } from '../history/succession.js';
import type { Edition } from '../metadata/documents.js';
import { requestPage } from '../pages/request-page.js';
import type { Certificate } from '../trust/certificates.js';
import type { Decision } from './decide.js';
import { pageModelOf } from './page-model.js';
import { Publication } from './publication.js';
import type { SigningPlan } from './signing-plan.js';

export interface Draft {
  readonly configuration: Configuration;
  readonly edition: Edition;
  readonly plan: SigningPlan;
  readonly decision: Decision;
  readonly compromised: CompromisedKeys;
  /** The release that this request is to follow. */
  readonly previous: Release | undefined;
  readonly spool: Spool;
}

/** Writes the aggregates, their index and request.json. */
export function writeRequest(folder: string, draft: Draft): { request: Request; succession: Succession } {
  const { configuration, edition, plan, decision, previous } = draft;
  const { mdq } = configuration;
  const publication = new Publication(decision, draft.spool);
  const aggregates = publication.writeAggregates(folder, configuration, edition, plan);
  const members = new Map(aggregates.map(({ name }) => [name, publication.members(name)]));
  if (mdq) members.set(MDQ_NAME, publication.members(mdq.aggregate));
  const declared = new Set([...draft.compromised, ...decision.withdrawn]);
  const next = {
    id: 'request',
    edition,
    at: new Date(edition.createdAt),
    entities: publication.summaries(),
    aggregates: members,
    declared,
  };
  const succession = succeed(previous, next, folder);
  const removedKeys = succession.changes.flatMap(({ differences }) =>
    differences.filter(({ subject, change }) => subject === 'key' && change === 'removed'),
  );
  const base64 = ({ certificate }: { certificate: Certificate }): string => certificate.der.toString('base64');
  const manifest: Manifest = {
    version: 1,
    ...edition,
    previous: previous && { request: previous.manifest.request, releasedAt: previous.manifest.releasedAt },
    aggregates,
    mdq: mdq && { aggregate: mdq.aggregate, certificate: base64(plan.forMdq()) },
    rollover: plan.rollover && { certificate: base64(plan.rollover), flagDay: plan.rollover.flagDay },
    compromised: [...new Set([...removedKeys.map(({ value }) => value), ...decision.withdrawn])]
      .filter((key) => declared.has(key))
      .sort(),
    index: succession.index,
    discovery: configuration.discovery ? publication.writeDiscovery(folder) : undefined,
  };
  const hash = writePieces(join(folder, REQUEST_FILE), [toJson(manifest)]);
  return { request: { folder, manifest, hash }, succession };
}

export function writeRequestPage(
  request: Request,
  succession: Succession,
  { plan, decision }: Draft,
  warnings: readonly string[],
): void {
  const model = pageModelOf(request, plan, succession, new Date(request.manifest.createdAt));
  const page = requestPage({
    ...model,
    certificates: model.certificates.map(({ file: _, ...certificate }) => certificate),
    findings: decision.findings.map((finding) => ({
      ...finding,
      registrar: decision.registrars.get(finding.entityID),
    })),
    sources: decision.sources,
    warnings,
  });
  writePieces(join(request.folder, PAGE_FILE), page);
}
