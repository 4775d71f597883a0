import { type MessagePort, workerData } from 'node:worker_threads';
import { strippedTexts } from '../edits/strip.js';
import type { Request } from '../formats/request.js';
import { piecesOfAggregate } from '../formats/unsigned-aggregate.js';
import { aggregateRoot } from '../metadata/documents.js';
import { EntityOpinion } from './entity-opinion.js';

export interface EarlyWork {
  readonly request: Request;
  /** What is confirmed already. */
  readonly known: ReadonlySet<string>;
  /** Receives the name of each entity whose canonical form xml-crypto finds to be the expected one. */
  readonly port: MessagePort;
}

const { request, known, port }: EarlyWork = workerData;
const seen = new Set(known);

for (const aggregate of request.manifest.aggregates) {
  const { start } = aggregateRoot(request.manifest, aggregate);
  const opinion = new EntityOpinion(start, aggregate.name);
  for (const entity of strippedTexts(piecesOfAggregate(request, aggregate), aggregate.strip)) {
    const id = opinion.idOf(entity);
    if (!seen.has(id) && !opinion.unexpectedCanonical(entity)) port.postMessage(id);
    seen.add(id);
  }
}
