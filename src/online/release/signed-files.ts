import { join } from 'node:path';
import type { Lent } from '../../core/base/files.js';
import { strippedTexts } from '../../core/edits/strip.js';
import { aggregateRoot, XML_DECLARATION } from '../../core/entities/documents.js';
import { entitiesInFile, framed, piecesOfAggregate } from '../../core/formats/aggregate-file.js';
import { certificateIn, type RequestedAggregate } from '../../core/formats/request.js';
import { type AggregateFile, aggregateFilesOf } from '../../core/formats/requested-documents.js';
import { bytesToSign, signatureElement } from '../../core/signature/make.js';
import { signatureChecker } from '../../core/trust/keys.js';
import type { SignedFile } from './second-opinion.js';
import type { Staging } from './staging.js';
import { damagedResponse, type VerifiedResponse } from './verified-response.js';

/** A signed aggregate in the release that is being written. */
export interface JoinedAggregate extends SignedFile {
  readonly file: AggregateFile;
  readonly sha256: string;
}

/** Puts each signature into its aggregate. The request's files are checked against their hashes as they are copied. */
export function joinAggregates(verified: VerifiedResponse, staging: Staging): JoinedAggregate[] {
  const { request, response, record } = verified;
  const joined: JoinedAggregate[] = [];
  for (const [position, file] of aggregateFilesOf(request.manifest).entries()) {
    const { aggregate } = file;
    const certificate = certificateIn(file);
    const { key } = certificate;
    const { id, start, extensions } = aggregateRoot(request.manifest, aggregate);
    const digest = record.aggregates.find(({ name }) => name === aggregate.name)?.digest;
    const encoded = response.aggregates[position];
    if (digest === undefined || encoded === undefined) throw damagedResponse(verified.path);
    const value = Buffer.from(encoded, 'base64');
    if (!signatureChecker(key)(bytesToSign({ id, digest }, key), value))
      throw damagedResponse(verified.path);
    const signature = signatureElement({ id, digest }, certificate, value);
    const head = `${XML_DECLARATION}${start}${signature}${extensions}`;
    const texts = file.next
      ? publishedEntities(joined, aggregate)
      : strippedTexts(piecesOfAggregate(request, aggregate), aggregate.strip);
    const sha256 = staging.write(file.path, framed(head, texts));
    const path = join(staging.folder, file.path);
    joined.push({ file, path, key, digest, sha256 });
  }
  return joined;
}

/** Reads an aggregate's entities back as they are published. */
export function publishedEntities(
  joined: readonly JoinedAggregate[],
  { name }: RequestedAggregate,
): Generator<Lent> {
  const found = joined.find(({ file }) => file.aggregate.name === name);
  if (!found) throw new Error(`the aggregate ${name} has not been written`);
  return entitiesInFile(found.path);
}
