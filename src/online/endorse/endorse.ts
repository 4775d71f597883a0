import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { resolve, sep } from 'node:path';
import { Refusal, UsageError } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';
import { ifNamedFileOpens } from '../../core/base/named-files.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { byCodePoint, counted } from '../../core/base/text.js';
import { type Clock, isInFuture, systemClock } from '../../core/base/time.js';
import type { EntityChange } from '../../core/entities/changes.js';
import { entitiesIn } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { markOf } from '../../core/evidence/endorsement-order.js';
import {
  bodyOf,
  ENDORSEMENT_NAMESPACE,
  headOf,
  MOST_SUPERSEDED,
  readSnapshot,
  snapshotTextOf,
} from '../../core/evidence/snapshot.js';
import {
  fingerprintOfIdentity,
  keyThatSigned,
  type SshIdentity,
  signWithSsh,
} from '../../core/evidence/ssh-signatures.js';
import type { SnapshotHeading } from '../../core/formats/provenance.js';
import { requireUri } from '../init.js';
import { metadataFilesAt } from '../sources/source-files.js';
import {
  isSigned,
  readEndorsementFolder,
  type StoredEndorsement,
  storeEndorsement,
} from './endorsement-folder.js';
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
 * Signs the present state of a registry with an SSH key, so that the signer can tell our entities from forgeries. Each
 * endorser signs their own time, and a quorum forms over the same entities.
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
    const body = bodyOf(texts);
    const heading = headingFor(options, sha256(body), stored, mine);
    const text = headOf(heading) + body;
    const snapshot = readSnapshot([Buffer.from(text)], 'The snapshot', spool);
    const { publisher, createdAt } = heading;
    const endorsing = {
      publisher,
      createdAt,
      entities: texts.length,
      since: mine?.snapshot.heading.createdAt,
      changes: snapshotChanges(mine?.snapshot, snapshot),
    };
    if (publisher === undefined)
      observer?.warn?.(
        'The endorsement names no federation, so any that lists your key would take it. Give --publisher URI.',
      );
    const ahead = (heading.supersedes ?? []).filter((mark) =>
      isInFuture(mark.split('/')[0], new Date(createdAt)),
    );
    if (ahead.length > 0)
      observer?.warn?.(
        `This sets aside ${counted(ahead.length, 'endorsement')} dated in the future, such as ${ahead[0]?.split('/')[0]}. Unless an endorser's clock was fast, find out who wrote to ${out}.`,
      );
    options.onChanges?.(endorsing);
    if (confirm !== true && !(await confirm(endorsing)))
      throw new Refusal('not-confirmed', 'Nothing was endorsed.');
    const signature = signWithSsh(snapshot.message, ENDORSEMENT_NAMESPACE, options);
    return { ...endorsing, file: storeEndorsement(out, key, text, snapshot, signature), key };
  } finally {
    spool.close();
  }
}

function signerOf({ snapshot, signature }: StoredEndorsement): string | undefined {
  return keyThatSigned(snapshot.message, ENDORSEMENT_NAMESPACE, signature);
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

/** The date is this endorser's own. An endorsement with a later date was still made earlier, so it is set aside by name. */
function headingFor(
  options: EndorseOptions,
  content: string,
  stored: readonly StoredEndorsement[],
  mine: StoredEndorsement | undefined,
): SnapshotHeading {
  const now = (options.clock ?? systemClock)();
  const earlier = (mine ?? stored[0])?.snapshot.heading;
  const publisher =
    options.publisher === undefined ? earlier?.publisher : requireUri(options.publisher);
  const last = mine?.snapshot.heading.createdAt;
  const soonest = last && !isInFuture(last, now) ? Date.parse(last) + 1 : 0;
  const createdAt = new Date(Math.max(now.getTime(), soonest)).toISOString();
  const marks = [...(mine ? [mine] : []), ...stored].flatMap((one) => {
    const { heading, content: theirs } = one.snapshot;
    const agrees = one !== mine && theirs === content;
    return [
      ...(agrees ? [] : [markOf({ ...heading, content: theirs })]),
      ...(heading.supersedes ?? []),
    ];
  });
  // A mark starts with its date.
  const later = marks.filter(
    (mark) => mark >= createdAt && mark !== markOf({ createdAt, content }),
  );
  const supersedes = later.length > 0 ? [...new Set(later)].slice(0, MOST_SUPERSEDED) : undefined;
  return { publisher, createdAt, registry: earlier?.registry ?? randomUUID(), supersedes };
}
