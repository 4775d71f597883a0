import { join } from 'node:path';
import { writePieces } from '../base/file-writer.js';
import type { Observer } from '../base/observer.js';
import { Spool } from '../base/spool.js';
import { type EvidenceReport, reportOf } from '../evidence/evidence.js';
import { gatesFor, type Unvouched } from '../evidence/unvouched.js';
import type { Provenance } from '../formats/provenance.js';
import { PROVENANCE_NAME } from '../formats/release-layout.js';
import { type Manifest, REQUEST_FILE, type Request } from '../formats/request.js';
import { toJson } from '../formats/schema.js';
import { groupNamesOf } from '../history/membership.js';
import {
  compareWithRelease,
  type NextRelease,
  type ReleaseComparison,
} from '../history/release-comparison.js';
import { parsePublished } from '../metadata/published-form.js';
import { repairSettingsOf } from '../rules/repair-settings.js';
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
