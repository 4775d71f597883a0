import { lstatSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { sha256OfFile } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import type { Edit, Source } from './configuration-types.js';
import { PROVENANCE_NAME } from './release-layout.js';
import { openRequestFile, type Request, requestChanged } from './request.js';
import { parseJson, violationsOf } from './schema.js';
import { readUntrusted } from './untrusted-files.js';

export const EVIDENCE_FOLDER = 'evidence';
const MOST_PROVENANCE_BYTES = 128 * 1024 * 1024;

export interface StatedSource extends Pick<Source, 'name' | 'kind'> {
  /** The settings that steered its repairs. */
  readonly repairs: object;
  readonly entities: readonly string[];
  /** The SHA-256 of evidence/NAME.xml: an import's signed feed, or a registry's endorsement. */
  readonly evidence?: string;
  readonly signatures?: readonly string[];
  /** What each of those signed above the entities. Without them, it is the file's own heading. */
  readonly headings?: readonly SnapshotHeading[];
}

/** What one endorser says of an endorsement. */
export interface SnapshotHeading {
  readonly publisher?: string;
  /** By that endorser's own clock. */
  readonly createdAt: string;
  /** Random, and kept from one endorsement of a registry to the next. */
  readonly registry: string;
  /** The `markOf` each endorsement that was made before this one, though its date is no earlier. */
  readonly supersedes?: readonly string[];
}

/** provenance.json. To the signer, all of it is a claim. */
export interface Provenance {
  readonly version: 2 | 3;
  /** From version 3: the fedsign that built it, and what else steered its repairs. */
  readonly software?: string;
  readonly knownRepairs?: readonly string[];
  readonly publicSuffixes?: readonly string[];
  readonly sources: readonly StatedSource[];
  readonly edits: readonly Edit[];
}

/** A request of version 1 says nothing of where its entities came from. */
export function readProvenance(request: Request): Provenance {
  if (!request.manifest.provenance) return { version: 2, sources: [], edits: [] };
  const path = join(request.folder, PROVENANCE_NAME);
  const bytes = readUntrusted(path, MOST_PROVENANCE_BYTES, 'bad-request');
  if (sha256(bytes) !== request.manifest.provenance) throw requestChanged(request, PROVENANCE_NAME);
  const provenance = parseJson<Provenance>(bytes, 'provenance', path, 'bad-request');
  const problem = problemIn(provenance, request.manifest.version);
  if (problem)
    throw new Refusal(
      'bad-request',
      `${path} is not valid: ${problem}. Build the request again, with no newer fedsign than this.`,
    );
  return provenance;
}

function problemIn({ version, sources }: Provenance, ofRequest: number): string | undefined {
  if (version < ofRequest) return `its version is below the request's, ${ofRequest}`;
  if (new Set(sources.map(({ name }) => name.toLowerCase())).size < sources.length)
    return 'it names a source twice';
  return sources.flatMap(({ repairs }) => violationsOf('repairs', repairs))[0]?.problem;
}

export function sourcesByEntity({ sources }: Provenance): Map<string, StatedSource> {
  return new Map(
    sources.flatMap((source) => source.entities.map((entityID) => [entityID, source] as const)),
  );
}

export function evidenceFileOf({ name }: Pick<StatedSource, 'name'>): string {
  return `${EVIDENCE_FOLDER}/${name}.xml`;
}

/** Refuses a folder of a request that is a link, or no folder. Says whether it is there. */
export function hasPlainFolder({ folder }: Request, name: string): boolean {
  const path = join(folder, name);
  const status = lstatSync(path, { throwIfNoEntry: false });
  if (!status || status.isDirectory()) return status !== undefined;
  const problem = status.isSymbolicLink()
    ? 'is a symbolic link, which could lead anywhere'
    : 'is not a folder';
  throw new Refusal('bad-request', `${path} ${problem}. Copy or build the request again.`);
}

export function openEvidence(request: Request, source: Pick<StatedSource, 'name'>): number {
  hasPlainFolder(request, EVIDENCE_FOLDER);
  return openRequestFile(request, evidenceFileOf(source));
}

/** Checks that the folder holds the provenance and the evidence that request.json names, but for what has just been `hashed`. */
export function requireUnchangedEvidence(
  request: Request,
  hashed: readonly { readonly name: string }[] = [],
): void {
  for (const source of readProvenance(request).sources) {
    if (!source.evidence || hashed.some(({ name }) => name === source.name)) continue;
    if (sha256OfFile(openEvidence(request, source)) !== source.evidence)
      throw requestChanged(request, evidenceFileOf(source));
  }
}
