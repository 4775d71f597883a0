import { join } from 'node:path';
import { BUILD_VERSION } from '../../core/base/code-hash.js';
import { writePieces } from '../../core/base/file-writer.js';
import type { Provenance } from '../../core/formats/provenance.js';
import { FORMAT_VERSION, INDEX_FILE, PROVENANCE_NAME } from '../../core/formats/release-layout.js';
import { type Manifest, REQUEST_FILE, type Request } from '../../core/formats/request.js';
import { toJson } from '../../core/formats/schema.js';
import { REPAIRS } from '../../core/repairs/repair.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import type { Succession } from '../release/succession.js';
import type { CarriedEvidence } from './carried-evidence.js';
import { writeDocuments } from './documents.js';
import type { Draft } from './draft.js';

export interface WrittenRequest extends Succession {
  readonly request: Request;
}

/** Writes the aggregates, the index, the provenance and request.json. */
export function writeRequest(
  folder: string,
  draft: Draft,
  provenance: Provenance,
  foreseen: Succession,
): WrittenRequest {
  const { edition, previous, declared } = draft;
  const released = previous?.release.manifest;
  const manifest: Manifest = {
    ...writeDocuments(folder, draft),
    ...edition,
    previous: released && { request: released.request, releasedAt: released.releasedAt },
    compromised: [...declared].sort(),
    index: writePieces(join(folder, INDEX_FILE), foreseen.assessment.next.lines()),
    provenance: writePieces(join(folder, PROVENANCE_NAME), [toJson(provenance)]),
  };
  const hash = writePieces(join(folder, REQUEST_FILE), [toJson(manifest)]);
  return { ...foreseen, request: { folder, manifest, hash } };
}

export function provenanceOf(
  { configuration, entities, fromRelease }: Draft,
  carried: readonly CarriedEvidence[],
): Provenance {
  return {
    version: FORMAT_VERSION,
    software: BUILD_VERSION,
    knownRepairs: REPAIRS.map(({ name }) => name),
    publicSuffixes: fromRelease
      ? undefined
      : [...new Set(entities.flatMap((one) => one.publicSuffixes ?? []))].sort(),
    sources: configuration.sources.map((source) => {
      const { name, kind } = source;
      const { sha256, signatures, headings } = carried.find((one) => one.name === name) ?? {};
      return {
        name,
        kind,
        repairs: repairSettingsOf(configuration, source),
        evidence: sha256,
        signatures,
        headings,
        entities: entities.flatMap((entity) => (entity.source === name ? entity.entityID : [])),
      };
    }),
    edits: configuration.edits,
  };
}
