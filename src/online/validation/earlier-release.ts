import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import type { Spool } from '../../core/base/spool.js';
import { removeCompromisedKeys } from '../../core/edits/key-removal.js';
import { EntityFinder, type FoundEntity } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { publishedForm } from '../../core/entities/published-form.js';
import { EntitySet } from '../../core/entity-set.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import { type Release, readRelease } from '../../core/formats/release.js';
import { type VerifyPolicy, verifyDocument } from '../../core/signature/verify.js';
import { pinnedKeys } from '../../core/trust/trust.js';
import { Arena } from '../threads/arena.js';
import type { Accepted, AcceptedEntity } from './accept.js';
import { keysForRelease, WHOSE_KEYS_COUNT } from './earlier-keys.js';
import { spoolRecord, storeEntity } from './stored-entity.js';

/** An entity as one aggregate of the release has it. */
interface ReleasedCopy {
  readonly entity: Omit<AcceptedEntity, 'aggregates'>;
  readonly releasedLength: number;
  readonly findings: readonly Finding[];
  readonly withdrawn: readonly string[];
  readonly withheld: boolean;
  readonly aggregates: string[];
}

/** The entities of an earlier release, to publish again as they were, but for keys that are since compromised. */
export async function acceptFromRelease(
  path: string,
  configuration: Configuration,
  compromised: CompromisedKeys,
  spool: Spool,
): Promise<Accepted> {
  const release = readRelease(path);
  const copies = await readCopies(release, configuration, compromised, spool);
  // Going back must not depend on the index, which only says where each entity came from.
  const index = EntitySet.ifReadable(release);
  const published = copies
    .filter(({ withheld }) => !withheld)
    .map(({ entity, aggregates }) => ({
      ...entity,
      aggregates,
      source: index?.head(entity.entityID)?.source,
    }));
  const dropped = copies.length - published.length;
  return {
    published,
    findings: copies.flatMap(({ findings }) => findings),
    sources: [{ name: release.manifest.id, kind: 'release', entities: copies.length, dropped }],
    registrars: new Map(copies.map(({ entity }) => [entity.entityID, entity.registrar])),
    withdrawn: [...new Set(copies.flatMap(({ withdrawn }) => withdrawn))],
    depleted: new Set(copies.flatMap(({ withheld, aggregates }) => (withheld ? aggregates : []))),
  };
}

/** One copy of each entity, from the aggregates that are still configured. */
async function readCopies(
  release: Release,
  configuration: Configuration,
  compromised: CompromisedKeys,
  spool: Spool,
): Promise<ReleasedCopy[]> {
  const { folder, manifest } = release;
  const trust = pinnedKeys(keysForRelease(release, configuration, compromised));
  const policy = { trust, clock: () => new Date(manifest.createdAt) };
  const copies = new Map<string, ReleasedCopy>();
  const arena = new Arena();
  const copyOf = ({ element, source }: FoundEntity, file: string, aggregates: string[]) => {
    const { keys, withheld, observations } = removeCompromisedKeys(element, compromised);
    const discovery = Boolean(configuration.discovery);
    // A string that was sliced from the file's text would keep all of that alive.
    const facts = structuredClone(
      storeEntity(element, publishedForm(element).text, arena, { discovery }),
    );
    const about = { severity: 'warning', entityID: facts.entityID, file } as const;
    return {
      entity: { ...facts, file, editedByModule: false, read: spoolRecord(spool, arena.take()) },
      releasedLength: source.length,
      findings: observations.map((observation) => ({ ...observation, ...about })),
      withdrawn: keys,
      withheld,
      aggregates,
    };
  };
  for (const { name } of manifest.aggregates) {
    if (!configuration.aggregates.some((aggregate) => aggregate.name === name)) continue;
    await readVerified(join(folder, `${name}.xml`), policy, (found) => {
      let copy = copies.get(entityIdOf(found.element));
      // An aggregate's `strip` only takes away, so the longest copy is the one before stripping.
      if (!copy || found.source.length > copy.releasedLength) {
        copy = copyOf(found, `${name}.xml`, copy?.aggregates ?? []);
        copies.set(copy.entity.entityID, copy);
      }
      copy.aggregates.push(name);
    });
  }
  return [...copies.values()];
}

async function readVerified(
  file: string,
  policy: VerifyPolicy,
  onEntity: (found: FoundEntity) => void,
): Promise<void> {
  const finder = new EntityFinder(file);
  await verifyDocument(chunksOf(file), file, policy, (event) => {
    const found = finder.accept(event);
    if (found) onEntity(found);
  }).catch((cause: unknown) => {
    if (!(cause instanceof Refusal) || cause.code !== 'untrusted-signature') throw cause;
    const details = [...cause.details, WHOSE_KEYS_COUNT];
    throw new Refusal(cause.code, cause.message, { cause, details });
  });
}
