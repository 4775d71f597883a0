import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve, sep } from 'node:path';
import { Refusal, UsageError } from '../../core/base/errors.js';
import { writeAtomically } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import { ifNamedFileOpens } from '../../core/base/named-files.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { byCodePoint } from '../../core/base/text.js';
import { CLOCK_SKEW, type Clock, systemClock } from '../../core/base/time.js';
import type { EntityChange } from '../../core/entities/changes.js';
import { entitiesIn } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import {
  ENDORSEMENT_NAMESPACE,
  readSnapshot,
  type SnapshotHeading,
  snapshotFile,
  snapshotTextOf,
} from '../../core/evidence/snapshot.js';
import {
  fingerprintOfIdentity,
  keyThatSigned,
  type SshIdentity,
  signWithSsh,
} from '../../core/evidence/ssh-signatures.js';
import { requireUri } from '../init.js';
import { metadataFilesAt } from '../sources/source-files.js';
import { readEndorsementFolder, type StoredEndorsement, stemOf } from './endorsement-folder.js';
import { snapshotChanges } from './snapshot-changes.js';

export interface EndorseOptions extends SshIdentity {
  /** The registry's files and folders, as the source in fedsign.yaml names them. */
  readonly path: string | readonly string[];
  /** The folder that holds the endorsement. */
  readonly out: string;
  /** The federation that the endorsement is for. By default, that of the endorsement that it replaces. */
  readonly publisher?: string;
  /** `true` to endorse without a question. Otherwise it is asked before the key is used. */
  readonly confirm: true | ((endorsing: Endorsing) => Promise<boolean>);
  /** Receives what is about to be endorsed. */
  readonly onChanges?: (endorsing: Endorsing) => void;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export interface Endorsing {
  readonly publisher?: string;
  readonly createdAt: string;
  readonly entities: number;
  /** When this key last endorsed the registry. If it never did, every entity is listed as added. */
  readonly since?: string;
  readonly changes: readonly EntityChange[];
}

export interface Endorsed extends Endorsing {
  readonly file: string;
  /** The SSH key's fingerprint. */
  readonly key: string;
}

/**
 * Signs the present state of a registry with an SSH key, so that the signer can tell our entities from forgeries. If
 * someone else has endorsed the very same entities, their snapshot is signed too, towards a quorum.
 *
 * @throws {Refusal} If a file is not metadata, an entityID is there twice, there are no entities, or the answer is no.
 * @throws {UsageError} If a path is missing, or ssh-keygen cannot sign with the key.
 * @example
 * await endorseRegistry({ path: 'entities', identity: 'keeper_key', out: 'endorsement', confirm: true });
 */
export async function endorseRegistry(options: EndorseOptions): Promise<Endorsed> {
  const { out, identity, confirm, observer } = options;
  ifNamedFileOpens(identity, 'SSH key', () => statSync(identity));
  const key = fingerprintOfIdentity(identity);
  const texts = await registryTexts(options);
  const spool = new Spool(tmpdir());
  try {
    const stored = readEndorsementFolder(out, spool, observer).filter(isSigned);
    // Anyone who can write the folder could put a snapshot there that hides a change, so only this key's own counts.
    const mine = stored.find((one) => signerOf(one) === key);
    const heading = headingFor(options, texts, stored, mine);
    const content = snapshotFile(heading, texts);
    const snapshot = readSnapshot([Buffer.from(content)], 'The snapshot', spool);
    const { publisher, createdAt } = heading;
    const endorsing = {
      publisher,
      createdAt,
      entities: texts.length,
      since: mine?.snapshot.createdAt,
      changes: snapshotChanges(mine?.snapshot, snapshot),
    };
    if (publisher === undefined)
      observer?.warn?.(
        'The endorsement names no federation, so any that lists your key would take it. Give --publisher URI.',
      );
    options.onChanges?.(endorsing);
    if (confirm !== true && !(await confirm(endorsing)))
      throw new Refusal('not-confirmed', 'Nothing was endorsed.');
    const signature = signWithSsh(snapshot.message, ENDORSEMENT_NAMESPACE, options);
    const stem = stemOf(out, key);
    writeAtomically(`${stem}.xml`, content);
    writeAtomically(`${stem}.sig`, signature);
    return { ...endorsing, file: `${stem}.xml`, key };
  } finally {
    spool.close();
  }
}

function signerOf({ snapshot, signature }: StoredEndorsement): string | undefined {
  return keyThatSigned(snapshot.message, ENDORSEMENT_NAMESPACE, signature);
}

function isSigned(stored: StoredEndorsement): boolean {
  return signerOf(stored) !== undefined;
}

/** Each entity as it will stand in the snapshot, by entityID, so that the names of the files do not matter. */
async function registryTexts({ path, out, observer }: EndorseOptions): Promise<string[]> {
  const paths = [path].flat();
  const inside = paths.find((one) => `${resolve(out)}${sep}`.startsWith(`${resolve(one)}${sep}`));
  if (inside !== undefined)
    throw new UsageError(
      'usage',
      `${out} is inside the registry ${inside}, and would be read as entities. Give another --out.`,
    );
  const files = paths.flatMap((one) =>
    ifNamedFileOpens(one, 'registry', () => metadataFilesAt(one, observer)),
  );
  const found = new Map<string, { text: string; place: string }>();
  for (const file of new Set(files)) {
    for await (const entity of entitiesIn(file)) {
      const [entityID, text, place] = [
        entityIdOf(entity.element),
        snapshotTextOf(entity),
        `${file}:${entity.element.line}`,
      ];
      const twin = found.get(entityID);
      if (twin && twin.text !== text)
        throw new Refusal(
          'findings',
          `${entityID} is both at ${twin.place} and at ${place}. Keep one of the two.`,
        );
      found.set(entityID, { text, place });
    }
  }
  if (found.size === 0)
    throw new Refusal(
      'source-empty',
      `There are no entities in ${paths.join(', ')}. Check the path.`,
    );
  return [...found].sort(([a], [b]) => byCodePoint(a, b)).map(([, { text }]) => text);
}

function headingFor(
  options: EndorseOptions,
  texts: readonly string[],
  stored: readonly StoredEndorsement[],
  mine: StoredEndorsement | undefined,
): SnapshotHeading {
  const now = (options.clock ?? systemClock)();
  const earlier = (mine ?? stored[0])?.snapshot;
  const publisher =
    options.publisher === undefined ? earlier?.publisher : requireUri(options.publisher);
  const newest = stored.find(
    ({ snapshot }) => Date.parse(snapshot.createdAt) <= now.getTime() + CLOCK_SKEW,
  )?.snapshot;
  const byAnother = stored.some((one) => one !== mine && one.snapshot.message === newest?.message);
  if (
    newest &&
    byAnother &&
    `${sha256(snapshotFile({ ...newest, publisher }, texts))}\n` === newest.message
  )
    return newest;
  // The clocks of two endorsers may differ a little, and the later endorsement must still be the newer.
  const createdAt = new Date(
    Math.max(now.getTime(), newest ? Date.parse(newest.createdAt) + 1 : 0),
  ).toISOString();
  return { publisher, createdAt, registry: earlier?.registry ?? randomUUID() };
}
