import { join } from 'node:path';
import { parentPort, workerData } from 'node:worker_threads';
import { aggregateRoot } from '../../core/entities/documents.js';
import { entitiesInFile } from '../../core/formats/aggregate-file.js';
import type { Request } from '../../core/formats/request.js';
import { Confirmations } from './confirmations.js';
import { EntityOpinion } from './entity-opinion.js';

export interface EarlyWork {
  readonly request: Request;
  /** The cache folder, if it may be used. */
  readonly cache: string | undefined;
}

const { request, cache }: EarlyWork = workerData;
const { folder, manifest } = request;
const known = new Confirmations(cache === undefined ? undefined : { cache });
const confirmed: string[] = [];
for (const aggregate of manifest.aggregates.filter(({ strip }) => !strip)) {
  const opinion = new EntityOpinion(aggregateRoot(manifest, aggregate).start, aggregate.name);
  for (const entity of entitiesInFile(join(folder, `${aggregate.name}.xml`))) {
    const id = opinion.idOf(entity);
    if (known.has(id) || opinion.unexpectedCanonical(entity)) continue;
    known.add(id);
    confirmed.push(id);
  }
}
parentPort?.postMessage(confirmed);
