import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { type EvidenceReport, reportOf } from '../../core/evidence/evidence.js';
import type { Provenance } from '../../core/formats/provenance.js';
import { INDEX_FILE, PROVENANCE_NAME } from '../../core/formats/release-layout.js';
import { type Manifest, REQUEST_FILE, type Request } from '../../core/formats/request.js';
import { toJson } from '../../core/formats/schema.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import type { Succession } from '../release/succession.js';
import type { SourceReport } from '../validation/accept.js';
import type { EvidenceFeeds } from '../validation/validate-sources.js';
import { type CarriedEvidence, carryEvidence, warnOfDroppedEvidence } from './carried-evidence.js';
import { writeDocuments } from './documents.js';
import type { Draft } from './draft.js';
import { foresee } from './foresight.js';

export interface WrittenRequest extends Succession {
  readonly request: Request;
  readonly evidence: readonly EvidenceReport[];
}

/** Writes the aggregates, the evidence, the index and request.json. */
export async function writeRequest(
  folder: string,
  draft: Draft,
  reports: readonly SourceReport[],
  feeds: EvidenceFeeds,
  observer: Observer,
): Promise<WrittenRequest> {
  const { configuration, edition, previous, declared } = draft;
  const { manifest: documents, members } = writeDocuments(folder, draft);
  const released = previous?.release.manifest;
  const proposed = {
    ...documents,
    ...edition,
    previous: released && { request: released.request, releasedAt: released.releasedAt },
    compromised: [...declared].sort(),
  };
  const spool = new Spool(folder);
  try {
    const now = new Date(edition.createdAt);
    const carried = await carryEvidence({
      folder,
      configuration,
      reports,
      feeds,
      now,
      spool,
      observer,
    });
    warnOfDroppedEvidence(carried, previous?.entities, observer);
    const provenance = provenanceOf(draft, carried);
    const foreseen = foresee(draft, { manifest: proposed, members }, provenance, carried);
    const manifest: Manifest = {
      ...proposed,
      index: writePieces(join(folder, INDEX_FILE), foreseen.assessment.next.lines()),
      provenance: writePieces(join(folder, PROVENANCE_NAME), [toJson(provenance)]),
    };
    const hash = writePieces(join(folder, REQUEST_FILE), [toJson(manifest)]);
    return { ...foreseen, request: { folder, manifest, hash }, evidence: carried.map(reportOf) };
  } finally {
    spool.close();
  }
}

function provenanceOf(
  { configuration, entities }: Draft,
  carried: readonly CarriedEvidence[],
): Provenance {
  return {
    version: 2,
    sources: configuration.sources.map((source) => {
      const { name, kind } = source;
      const evidence = carried.find((one) => one.name === name);
      const entityIDs = entities.flatMap((entity) =>
        entity.source === name ? entity.entityID : [],
      );
      return {
        name,
        kind,
        repairs: repairSettingsOf(configuration, source),
        evidence: evidence?.sha256,
        signatures: evidence?.signatures,
        entities: entityIDs,
      };
    }),
    edits: configuration.edits,
  };
}
