import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal, UsageError } from '../base/errors.js';
import { sha256OfFile } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { ifNamedFileOpens } from '../base/named-files.js';
import { decodeBase64 } from '../base/text.js';
import { parseTime } from '../base/time.js';
import { type Certificate, parseCertificate } from '../trust/certificates.js';
import { LIMITS } from '../xml/limits.js';
import { EntityIndex } from './entity-index.js';
import type { Profile } from './findings.js';
import { parseJson } from './schema.js';
import { openUntrusted, readUntrusted } from './untrusted-files.js';

export const REQUEST_FILE = 'request.json';
export const INDEX_FILE = 'entities.jsonl';
export const DISCOVERY_FILE = 'discovery.json';
export const PAGE_FILE = 'index.html';
export const APPROVALS_FOLDER = 'approvals';

export interface RequestedAggregate {
  readonly name: string;
  readonly groupName?: string;
  readonly profile?: Profile;
  /** DER in base64. */
  readonly certificate: string;
  readonly entities: number;
  readonly sha256: string;
}

/** request.json; schemas/request.schema.json describes each member. To the signer, all of it is a claim. */
export interface Manifest {
  readonly version: 1;
  readonly publisher: string;
  readonly createdAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
  readonly previous?: { readonly request: string; readonly releasedAt: string };
  readonly aggregates: readonly RequestedAggregate[];
  readonly mdq?: { readonly aggregate: string; readonly certificate: string };
  readonly rollover?: { readonly certificate: string; readonly flagDay: string };
  readonly compromised: readonly string[];
  readonly index: string;
  readonly discovery?: string;
  readonly provenance?: string;
}

export interface Request {
  readonly folder: string;
  readonly manifest: Manifest;
  /** The SHA-256 of request.json, which in turn holds that of every file that matters. */
  readonly hash: string;
}

const MOST_MANIFEST_BYTES = 8 * 1024 * 1024;

export function readRequest(folder: string): Request {
  ifNamedFileOpens(folder, 'request folder', () => statSync(folder));
  const path = join(folder, REQUEST_FILE);
  if (!existsSync(path)) {
    throw new UsageError(
      'file-missing',
      `${folder} is not a request folder: it has no ${REQUEST_FILE}. Name the folder that build wrote, first.`,
    );
  }
  const bytes = readUntrusted(path, MOST_MANIFEST_BYTES, 'bad-request');
  const manifest = parseJson<Manifest>(bytes, 'request', path, 'bad-request');
  const { aggregates, mdq, rollover, previous, createdAt, validUntil } = manifest;
  const refuse = (problem: string): Refusal =>
    new Refusal('bad-request', `${path} ${problem}. Build the request again.`);
  if (new Set(aggregates.map(({ name }) => name.toLowerCase())).size < aggregates.length)
    throw refuse('names an aggregate twice');
  if (mdq && !aggregates.some(({ name }) => name === mdq.aggregate))
    throw refuse('asks for mdq of an aggregate that it lacks');
  if (
    ![createdAt, validUntil, rollover?.flagDay, previous?.releasedAt].every(
      (time) => !time || parseTime(time),
    )
  )
    throw refuse('has a time that is not in the calendar');
  return { folder, manifest, hash: sha256(bytes) };
}

/** A certificate that a request names. */
export function certificateIn(holder: { readonly certificate: string }): Certificate {
  const certificate = parseCertificate(decodeBase64(holder.certificate));
  if (certificate) return certificate;
  throw new Refusal(
    'bad-request',
    `${REQUEST_FILE} holds a certificate that does not parse. Build the request again.`,
  );
}

/** The certificates that a request asks to be signed under, one for each key. */
export function signingCertificatesOf({ aggregates, mdq }: Manifest): Certificate[] {
  const certificates = [...aggregates, ...(mdq ? [mdq] : [])].map(certificateIn);
  return [
    ...new Map(
      certificates.map((certificate) => [certificate.key.fingerprint, certificate]),
    ).values(),
  ];
}

export function openRequestFile({ folder }: Request, name: string): number {
  return openUntrusted(join(folder, name), LIMITS.documentBytes, 'bad-request');
}

export function requestChanged({ folder }: Request, name: string): Refusal {
  const message = `${join(folder, name)} was changed or damaged after the request was built. Copy or build the request again.`;
  return new Refusal('request-changed', message);
}

export function openRequestIndex(request: Request): EntityIndex {
  return new EntityIndex(join(request.folder, INDEX_FILE), request.manifest.index, () =>
    requestChanged(request, INDEX_FILE),
  );
}

/** Checks that the folder still holds the request that was read from it. */
export function requireUnchanged(request: Request): void {
  const files = [
    [REQUEST_FILE, request.hash] as const,
    ...request.manifest.aggregates.map((one) => [`${one.name}.xml`, one.sha256] as const),
  ];
  for (const [name, hash] of files) {
    if (sha256OfFile(openRequestFile(request, name)) !== hash) throw requestChanged(request, name);
  }
}
