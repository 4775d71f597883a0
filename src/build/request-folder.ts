import { existsSync, mkdirSync, readdirSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { writePieces } from '../base/file-writer.js';
import { flushToDisk, remove, renameDurably, requireAbsent, temporaryBeside } from '../base/files.js';
import type { Spool } from '../base/spool.js';
import { byCodePoint } from '../base/text.js';
import type { Configuration } from '../formats/configuration-types.js';
import {
  APPROVALS_FOLDER,
  DISCOVERY_FILE,
  INDEX_FILE,
  PAGE_FILE,
  REQUEST_FILE,
  type RequestedAggregate,
  readRequest,
} from '../formats/request.js';
import { writeUnsignedAggregate } from '../formats/unsigned-aggregate.js';
import type { Edition } from '../metadata/documents.js';
import type { EntitySummary } from '../metadata/summary.js';
import type { Decision } from './decide.js';
import { storedDiscoveryEntry, storedSummary, storedText } from './packed-entity.js';
import type { SigningPlan } from './signing-plan.js';

/** An earlier request may be replaced. A folder that holds anything else is never touched. */
export function requireReplaceable(out: string): void {
  const names = existsSync(out) && statSync(out).isDirectory() ? readdirSync(out) : undefined;
  if (names?.every((name) => filesOfRequestAt(out).includes(name))) return;
  requireAbsent(out);
}

function filesOfRequestAt(folder: string): string[] {
  try {
    const aggregates = readRequest(folder).manifest.aggregates.map(({ name }) => `${name}.xml`);
    return [REQUEST_FILE, INDEX_FILE, DISCOVERY_FILE, PAGE_FILE, APPROVALS_FOLDER, '.DS_Store', ...aggregates];
  } catch {
    return [];
  }
}

/** Fills a new folder, and only then puts it at `out`. */
export function intoPlace<T>(out: string, fill: (folder: string) => T): T {
  const [folder, replaced] = [temporaryBeside(out), temporaryBeside(out)];
  mkdirSync(folder);
  try {
    const result = fill(folder);
    flushToDisk(folder);
    requireReplaceable(out);
    if (existsSync(out)) renameSync(out, replaced);
    renameDurably(folder, out);
    return result;
  } finally {
    remove(folder);
    remove(replaced);
  }
}

/** The entities that a build has decided on, in the order in which they are published. */
export class Publication {
  readonly #entities: Decision['published'];
  readonly #spool: Spool;

  constructor({ published }: Decision, spool: Spool) {
    this.#entities = published.toSorted((a, b) => byCodePoint(a.entityID, b.entityID));
    this.#spool = spool;
  }

  members(aggregate: string): string[] {
    return this.#in(aggregate).map(({ entityID }) => entityID);
  }

  *summaries(): Generator<EntitySummary> {
    for (const entity of this.#entities) yield storedSummary(this.#spool, entity);
  }

  writeAggregates(
    folder: string,
    configuration: Configuration,
    edition: Edition,
    plan: SigningPlan,
  ): RequestedAggregate[] {
    return configuration.aggregates.map(({ name, groupName, profile = configuration.profile }) => {
      const entities = this.#in(name).length;
      if (entities === 0) {
        throw new Refusal(
          'empty-aggregate',
          `The aggregate ${name} would have no entities. Check its selection in ${configuration.file}.`,
        );
      }
      const described = { name, groupName, profile };
      const sha256 = writeUnsignedAggregate(folder, edition, described, this.#texts(name));
      return {
        ...described,
        certificate: plan.forAggregate(name).certificate.der.toString('base64'),
        entities,
        sha256,
      };
    });
  }

  /** Returns the file's SHA-256. */
  writeDiscovery(folder: string): string {
    return writePieces(join(folder, DISCOVERY_FILE), this.#discovery());
  }

  #in(aggregate: string): Decision['published'] {
    return this.#entities.filter(({ aggregates }) => aggregates.includes(aggregate));
  }

  *#texts(aggregate: string): Generator<Buffer> {
    for (const entity of this.#in(aggregate)) yield storedText(this.#spool, entity);
  }

  *#discovery(): Generator<string | Buffer> {
    yield '[';
    for (const [index, entity] of this.#entities.filter(({ lengths }) => lengths[2] > 0).entries()) {
      yield index === 0 ? '\n' : ',\n';
      yield storedDiscoveryEntry(this.#spool, entity);
    }
    yield '\n]\n';
  }
}
