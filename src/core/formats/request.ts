import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal, UsageError } from '../base/errors.js';
import { sha256OfFile } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { ifNamedFileOpens } from '../base/named-files.js';
import { counted, decodeBase64 } from '../base/text.js';
import { parseTime } from '../base/time.js';
import { type Certificate, parseCertificate } from '../trust/certificates.js';
import { LIMITS } from '../xml/limits.js';
import { MOST_DECLARED_KEYS } from './compromised-keys.js';
import {
  DISCOVERY_FILE,
  INDEX_FILE,
  mdqTreesOf,
  PAGE_FILE,
  pathClash,
  REQUEST_FILE,
} from './release-layout.js';
import {
  aggregateFilesOf,
  discoveryFilesOf,
  type RequestedDocuments,
  treeFoldersOf,
} from './requested-documents.js';
import { parseJson } from './schema.js';
import { stripProblem } from './strip-settings.js';
import { openUntrusted, readUntrusted } from './untrusted-files.js';

/**
 * A request's hash for reading aloud: four lettered parts of ten digits, 133 bits in all. Digits sound apart in every
 * language, where B, C, D and E do not.
 */
export function spokenParts(hash: string): { readonly label: string; readonly digits: string }[] {
  return ['A', 'B', 'C', 'D'].map((label, index) => {
    const number = BigInt(`0x${hash.slice(index * 16, index * 16 + 16)}`) % 10_000_000_000n;
    return {
      label,
      digits: String(number)
        .padStart(10, '0')
        .replace(/^\d{5}/, '$& '),
    };
  });
}

export function spokenCode(hash: string): string {
  return spokenParts(hash)
    .map(({ label, digits }) => `${label} ${digits}`)
    .join('  ');
}

export type { RequestedAggregate } from './requested-documents.js';
export { DISCOVERY_FILE, INDEX_FILE, PAGE_FILE, REQUEST_FILE };
export const APPROVALS_FOLDER = 'approvals';

/** request.json; schemas/request.schema.json describes each member. To the signer, all of it is a claim. */
export interface Manifest extends RequestedDocuments {
  readonly publisher: string;
  readonly createdAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
  readonly previous?: { readonly request: string; readonly releasedAt: string };
  readonly compromised: readonly string[];
  readonly index: string;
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
  const problem = problemIn(manifest);
  if (problem) throw new Refusal('bad-request', `${path} ${problem}. Build the request again.`);
  return { folder, manifest, hash: sha256(bytes) };
}

/** What the schema cannot say. */
function problemIn(manifest: Manifest): string | undefined {
  const { aggregates, mdq, rollover, previous, createdAt, validUntil } = manifest;
  const trees = mdqTreesOf(manifest);
  const expiries = aggregates.flatMap((aggregate) => aggregate.validUntil ?? []);
  const times = [createdAt, validUntil, rollover?.flagDay, previous?.releasedAt, ...expiries];
  if (new Set(aggregates.map(({ name }) => name.toLowerCase())).size < aggregates.length)
    return 'names an aggregate twice';
  if (!trees.every((tree) => aggregates.some(({ name }) => name === tree.aggregate)))
    return 'asks for mdq of an aggregate that it lacks';
  if (mdq?.aggregate !== trees[0]?.aggregate || mdq?.certificate !== trees[0]?.certificate)
    return 'describes its first MDQ tree in two ways';
  if (trees.some((tree) => !tree.renewBefore && (tree.carried ?? tree.carriedNext)))
    return 'carries MDQ documents over without renewBefore';
  if (!times.every((time) => !time || parseTime(time)))
    return 'has a time that is not in the calendar';
  if (expiries.some((time) => Date.parse(time) > Date.parse(validUntil)))
    return 'has an aggregate that is valid for longer than the request';
  if (manifest.compromised.length > MOST_DECLARED_KEYS)
    return `declares more than the limit of ${counted(MOST_DECLARED_KEYS, 'compromised key')}`;
  const clash = pathClash(aggregates, {
    mdq: trees.map(({ path }) => path),
    discovery: discoveryFilesOf(manifest).map(({ file }) => file),
  });
  if (clash) return `is not valid: ${clash.problem}`;
  return aggregates.map(({ strip }) => stripProblem(strip)).find(Boolean);
}

/** The files that `build` writes for every request, and those for this one's documents. */
export function requestFilesOf(manifest: Manifest): string[] {
  return [
    REQUEST_FILE,
    INDEX_FILE,
    PAGE_FILE,
    ...manifest.aggregates.map(({ name }) => `${name}.xml`),
    ...discoveryFilesOf(manifest).map(({ file }) => file),
  ];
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
export function signingCertificatesOf(manifest: RequestedDocuments): Certificate[] {
  const certificates = [...aggregateFilesOf(manifest), ...treeFoldersOf(manifest)].map(
    certificateIn,
  );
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
