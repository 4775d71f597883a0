import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { groupNamesOf } from '../../core/comparison/membership.js';
import { parsePublished } from '../../core/entities/published-form.js';
import { type EvidenceReport, reportOf } from '../../core/evidence/evidence.js';
import { gatesFor, type Unvouched } from '../../core/evidence/unvouched.js';
import type { Provenance } from '../../core/formats/provenance.js';
import { PROVENANCE_NAME } from '../../core/formats/release-layout.js';
import { type Manifest, REQUEST_FILE, type Request } from '../../core/formats/request.js';
import { toJson } from '../../core/formats/schema.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import {
  compareWithRelease,
  type NextRelease,
  type ReleaseComparison,
} from '../release/release-comparison.js';
import { type CarriedEvidence, carryEvidence, warnOfDroppedEvidence } from './carried-evidence.js';
import { writeDocuments } from './documents.js';
import { predictUnvouched } from './predict-unvouched.js';
import type { RequestDraft } from './request-draft.js';

export interface WrittenRequest extends ReleaseComparison {
  readonly request: Request;
  readonly evidence: readonly EvidenceReport[];
  readonly unvouched: readonly Unvouched[];
}

/** Writes the aggregates, the evidence, the index and request.json. */
export async function writeRequest(
  folder: string,
  draft: RequestDraft,
  observer: Observer,
): Promise<WrittenRequest> {
  const { configuration, edition, previous, declared } = draft;
  const at = new Date(edition.createdAt);
  const documents = writeDocuments(folder, draft);
  const spool = new Spool(folder);
  try {
    const carried = await carryEvidence({
      folder,
      configuration,
      reports: draft.accepted.sources,
      now: at,
      spool,
      observer,
    });
    warnOfDroppedEvidence(carried, draft, observer);
    const provenance = provenanceOf(draft, carried);
    const { unvouched = [], memory } =
      (await predictUnvouched(folder, draft, provenance, carried, spool)) ?? {};
    const comparison = compareWithRelease(
      previous,
      {
        id: 'request',
        edition,
        at,
        entities: comparedEntities(draft),
        aggregates: documents.members,
        groupNames: groupNamesOf(configuration),
        declared,
        maxRemoved: configuration.maxRemoved,
        unvouched: new Set(unvouched.flatMap(({ entityID }) => entityID ?? [])),
        evidence: memory && { ...memory, used: carried.map(({ name, kind }) => ({ name, kind })) },
      },
      folder,
    );
    const manifest: Manifest = {
      ...documents.manifest,
      ...edition,
      previous: previous && {
        request: previous.manifest.request,
        releasedAt: previous.manifest.releasedAt,
      },
      compromised: [...declared].sort(),
      index: comparison.index,
      provenance: writePieces(join(folder, PROVENANCE_NAME), [toJson(provenance)]),
    };
    const hash = writePieces(join(folder, REQUEST_FILE), [toJson(manifest)]);
    const gates = [...gatesFor(unvouched), ...comparison.gates];
    return {
      ...comparison,
      request: { folder, manifest, hash },
      gates,
      evidence: carried.map(reportOf),
      unvouched,
    };
  } finally {
    spool.close();
  }
}

function provenanceOf(
  { configuration, entities }: RequestDraft,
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

function* comparedEntities({
  configuration,
  entities,
  store,
}: RequestDraft): NextRelease['entities'] {
  const kinds = new Map(configuration.sources.map(({ name, kind }) => [name, kind]));
  for (const entity of entities) {
    const { entityID, digest, name, registrar, roles } = entity;
    const kind = kinds.get(entity.source ?? '');
    yield {
      entityID,
      digest,
      name,
      registrar,
      roles,
      source: kind && entity.source,
      fromRegistry: kind && kind === 'registry',
      summary: () => store.summary(entity),
      element: () => parsePublished(store.text(entity).toString()),
    };
  }
}
