import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { batchesOf, mapInOrder } from '../base/pool.js';
import { MDQ_FOLDER, type ReleaseManifest } from '../formats/release.js';
import { certificateIn } from '../formats/request.js';
import { framed, piecesOfAggregate } from '../formats/unsigned-aggregate.js';
import { aggregateRoot, XML_DECLARATION } from '../metadata/documents.js';
import { bytesToSign, signatureElement } from '../signature/make.js';
import { signatureChecker } from '../trust/keys.js';
import type { EntitySetup, SignedEntity, Sum } from './mdq-job.js';
import { BATCH_BYTES, type SignedFile } from './second-opinion.js';
import type { Staging } from './staging.js';
import { damagedResponse, type VerifiedResponse } from './verified-response.js';

export type JoinedAggregate = SignedFile & {
  readonly listed: ReleaseManifest['aggregates'][number];
};

/** Puts each signature into its aggregate. The request's files are checked against their hashes as they are copied. */
export function joinAggregates(
  { request, response, record, path }: VerifiedResponse,
  staging: Staging,
): JoinedAggregate[] {
  return request.manifest.aggregates.map((aggregate, index) => {
    const { name, entities } = aggregate;
    const certificate = certificateIn(aggregate);
    const { key } = certificate;
    const { id, start, extensions } = aggregateRoot(request.manifest, aggregate);
    const digest = record.aggregates[index]?.digest ?? '';
    const value = Buffer.from(response.aggregates[index] ?? '', 'base64');
    if (!signatureChecker(key)(bytesToSign({ id, digest }, key), value))
      throw damagedResponse(path);
    const head = `${XML_DECLARATION}${start}${signatureElement({ id, digest }, certificate, value)}${extensions}`;
    const sha256 = staging.write(
      `${name}.xml`,
      framed(head, piecesOfAggregate(request, aggregate)),
    );
    return {
      path: join(staging.folder, `${name}.xml`),
      key,
      digest,
      listed: { name, entities, key: key.fingerprint, sha256 },
    };
  });
}

/** With mdq, writes and verifies the document of each entity. */
export async function joinEntities(
  { request, response }: VerifiedResponse,
  staging: Staging,
  threads: number | undefined,
): Promise<void> {
  const { mdq, aggregates } = request.manifest;
  const aggregate = aggregates.find(({ name }) => name === mdq?.aggregate);
  if (!mdq || !aggregate) return;
  mkdirSync(join(staging.folder, MDQ_FOLDER));
  const entities = function* (): Generator<SignedEntity> {
    let index = 0;
    for (const piece of piecesOfAggregate(request, aggregate))
      yield { text: piece.toString(), signature: response.entities?.[index++] ?? '' };
  };
  const setup = { folder: staging.folder, edition: request.manifest, certificate: mdq.certificate };
  const job = { module: new URL('./mdq-job.js', import.meta.url), setup, threads };
  for await (const sums of mapInOrder<EntitySetup, SignedEntity[], Sum[]>(
    job,
    batchesOf(entities(), BATCH_BYTES, ({ text }) => text.length),
  )) {
    for (const [name, hash] of sums) staging.adopt(name, hash);
  }
}
