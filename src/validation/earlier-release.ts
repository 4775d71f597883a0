import { join } from 'node:path';
import { Arena } from '../base/arena.js';
import { chunksOf } from '../base/files.js';
import type { Spool } from '../base/spool.js';
import { detached } from '../base/text.js';
import { removeCompromisedKeys } from '../edits/key-removal.js';
import { type CompromisedKeys, isCompromised } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Finding } from '../formats/findings.js';
import { readRelease } from '../formats/release.js';
import { configuredKeys } from '../keys/signing-plan.js';
import { EntityFinder } from '../metadata/entities.js';
import { entityIdOf } from '../metadata/entity.js';
import { publishedForm } from '../metadata/published-form.js';
import { verifyDocument } from '../signature/verify.js';
import { pinnedKeys } from '../trust/trust.js';
import type { XmlElement } from '../xml/tree.js';
import type { Accepted, AcceptedEntity } from './accept.js';
import { pack } from './stored-entity.js';

/** The entities of an earlier release, to publish again as they were, but for keys that are since compromised. */
export async function acceptFromRelease(
  path: string,
  configuration: Configuration,
  compromised: CompromisedKeys,
  spool: Spool,
): Promise<Accepted> {
  const { folder, manifest } = readRelease(path);
  const keys = configuredKeys(configuration).filter((key) => !isCompromised(compromised, key));
  const policy = { trust: pinnedKeys(keys), clock: () => new Date(manifest.createdAt) };
  const entities = new Map<string, AcceptedEntity & { aggregates: string[]; withheld: boolean }>();
  const findings: Finding[] = [];
  const withdrawn: string[] = [];
  const arena = new Arena();
  const store = (element: XmlElement, entityID: string, file: string) => {
    const { keys: gone, withheld, observations } = removeCompromisedKeys(element, compromised);
    withdrawn.push(...gone);
    findings.push(
      ...observations.map(
        (observation): Finding => ({ ...observation, severity: 'warning', entityID, file }),
      ),
    );
    const { summary, lengths } = pack(
      element,
      publishedForm(element).text,
      Boolean(configuration.discovery),
      arena,
    );
    const { digest, name, registrar, roles } = summary;
    const claims = structuredClone({
      entityID,
      digest,
      name,
      registrar,
      roles,
      keys: summary.keys.map(({ fingerprint }) => fingerprint),
      scopes: summary.scopes.map(({ value }) => value),
    });
    return {
      ...claims,
      file,
      line: element.line,
      offset: spool.add(arena.take()).offset,
      lengths,
      editedByModule: false,
      aggregates: [],
      withheld,
    };
  };
  for (const { name } of manifest.aggregates) {
    if (!configuration.aggregates.some((aggregate) => aggregate.name === name)) continue;
    const file = join(folder, `${name}.xml`);
    const finder = new EntityFinder(file);
    await verifyDocument(chunksOf(file), file, policy, (event) => {
      const element = finder.accept(event)?.element;
      if (!element) return;
      const entityID = detached(entityIdOf(element));
      if (!entities.has(entityID)) entities.set(entityID, store(element, entityID, `${name}.xml`));
      entities.get(entityID)?.aggregates.push(name);
    });
  }
  const published = [...entities.values()].filter(({ withheld }) => !withheld);
  const depleted = new Set(
    [...entities.values()].flatMap(({ withheld, aggregates }) => (withheld ? aggregates : [])),
  );
  const source = {
    name: manifest.id,
    kind: 'release',
    entities: entities.size,
    dropped: entities.size - published.length,
  };
  return { published, findings, sources: [source], registrars: new Map(), withdrawn, depleted };
}
