import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { writePieces } from '../base/file-writer.js';
import type { Observer } from '../base/observer.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Release } from '../formats/release.js';
import { DISCOVERY_FILE, type Manifest } from '../formats/request.js';
import { writeUnsignedAggregate } from '../formats/unsigned-aggregate.js';
import { MDQ_NAME } from '../history/comparison.js';
import type { SigningPlan } from '../keys/signing-plan.js';
import type { Edition } from '../metadata/documents.js';
import type { Certificate } from '../trust/certificates.js';
import type { Accepted, AcceptedEntity } from '../validation/accept.js';
import type { EntityStore } from '../validation/validate-sources.js';

/** What a request's documents are written from. */
export interface Draft {
  readonly configuration: Configuration;
  readonly edition: Edition;
  readonly plan: SigningPlan;
  /** In the order in which they are published. */
  readonly entities: readonly AcceptedEntity[];
  readonly store: EntityStore;
  /** The release that this request is to follow. */
  readonly previous: Release | undefined;
}

export interface WrittenDocuments {
  readonly manifest: Pick<Manifest, 'version' | 'aggregates' | 'mdq' | 'rollover' | 'discovery'>;
  /** The entityIDs in each aggregate and MDQ tree. */
  readonly members: ReadonlyMap<string, readonly string[]>;
}

/** Writes the unsigned aggregates and the discovery feed, and says what request.json asks to have signed. */
export function writeDocuments(folder: string, draft: Draft): WrittenDocuments {
  const { configuration, edition, plan, entities, store } = draft;
  const { mdq } = configuration;
  const base64 = ({ certificate }: { certificate: Certificate }): string =>
    certificate.der.toString('base64');
  const members = new Map<string, string[]>();
  const aggregates = configuration.aggregates.map(
    ({ name, groupName, profile = configuration.profile }) => {
      const selected = entities.filter((entity) => entity.aggregates.includes(name));
      if (selected.length === 0) {
        throw new Refusal(
          'empty-aggregate',
          `The aggregate ${name} would have no entities. Check its selection in ${configuration.file}.`,
        );
      }
      members.set(
        name,
        selected.map(({ entityID }) => entityID),
      );
      const described = { name, groupName, profile };
      const sha256 = writeUnsignedAggregate(folder, edition, described, textsOf(selected, store));
      return {
        ...described,
        certificate: base64(plan.forAggregate(name)),
        entities: selected.length,
        sha256,
      };
    },
  );
  if (mdq) members.set(MDQ_NAME, members.get(mdq.aggregate) ?? []);
  return {
    members,
    manifest: {
      version: 2,
      aggregates,
      mdq: mdq && { aggregate: mdq.aggregate, certificate: base64(plan.forMdq()) },
      rollover: plan.rollover && {
        certificate: base64(plan.rollover),
        flagDay: plan.rollover.flagDay,
      },
      discovery: configuration.discovery
        ? writePieces(join(folder, DISCOVERY_FILE), discoveryFeed(draft))
        : undefined,
    },
  };
}

function* textsOf(entities: readonly AcceptedEntity[], store: EntityStore): Generator<Buffer> {
  for (const entity of entities) yield store.text(entity);
}

function* discoveryFeed({ entities, store }: Draft): Generator<string | Buffer> {
  let separator = '\n';
  yield '[';
  for (const entity of entities) {
    const entry = store.discoveryEntry(entity);
    if (!entry) continue;
    yield* [separator, entry];
    separator = ',\n';
  }
  yield '\n]\n';
}

/** An aggregate cannot be empty, and one that a compromise has emptied must not hold up the emergency release. */
export function withoutEmptied(
  configuration: Configuration,
  { published, depleted }: Accepted,
  observer: Observer,
): Configuration {
  const emptied = [...depleted].filter(
    (name) => !published.some(({ aggregates }) => aggregates.includes(name)),
  );
  const aggregates = configuration.aggregates.filter(({ name }) => !emptied.includes(name));
  if (aggregates.length === 0) return configuration;
  for (const name of emptied)
    observer.warn?.(
      `The aggregate ${name} is left out: all its entities depend on compromised keys.`,
    );
  return {
    ...configuration,
    aggregates,
    mdq: emptied.includes(configuration.mdq?.aggregate ?? '') ? undefined : configuration.mdq,
  };
}
