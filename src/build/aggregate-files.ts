import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { writePieces } from '../base/file-writer.js';
import type { Spool } from '../base/spool.js';
import { byCodePoint } from '../base/text.js';
import type { Configuration } from '../formats/configuration-types.js';
import { DISCOVERY_FILE, type RequestedAggregate } from '../formats/request.js';
import { writeUnsignedAggregate } from '../formats/unsigned-aggregate.js';
import type { SigningPlan } from '../keys/signing-plan.js';
import type { Edition } from '../metadata/documents.js';
import type { EntitySummary } from '../metadata/summary.js';
import type { Accepted } from '../validation/accept.js';
import { storedDiscoveryEntry, storedSummary, storedText } from '../validation/stored-entity.js';

/** The entities that a build has decided on, in the order in which they are published. */
export class AggregateFiles {
  readonly #entities: Accepted['published'];
  readonly #spool: Spool;

  constructor({ published }: Accepted, spool: Spool) {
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

  #in(aggregate: string): Accepted['published'] {
    return this.#entities.filter(({ aggregates }) => aggregates.includes(aggregate));
  }

  *#texts(aggregate: string): Generator<Buffer> {
    for (const entity of this.#in(aggregate)) yield storedText(this.#spool, entity);
  }

  *#discovery(): Generator<string | Buffer> {
    yield '[';
    for (const [index, entity] of this.#entities
      .filter(({ lengths }) => lengths[2] > 0)
      .entries()) {
      yield index === 0 ? '\n' : ',\n';
      yield storedDiscoveryEntry(this.#spool, entity);
    }
    yield '\n]\n';
  }
}
