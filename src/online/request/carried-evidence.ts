import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../../core/base/errors.js';
import { writePieces } from '../../core/base/file-writer.js';
import { chunksOf } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import type { Spool } from '../../core/base/spool.js';
import { CLOCK_SKEW } from '../../core/base/time.js';
import { readSignedFeed, type SignedFeed } from '../../core/entities/signed-feed.js';
import type { EntitySet } from '../../core/entity-set.js';
import {
  byEntityId,
  copiesIn,
  describeEvidence,
  type Evidence,
} from '../../core/evidence/evidence.js';
import { keyNamedIn } from '../../core/evidence/ssh-signatures.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { EVIDENCE_FOLDER, evidenceFileOf } from '../../core/formats/provenance.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { decompressed } from '../../core/xml/reader.js';
import { heldCopyOf } from '../configuration/configuration.js';
import { readEndorsementFolder } from '../endorse/endorsement-folder.js';
import { claimedEdition } from '../feeds/feed-state.js';
import { metadataFilesAt } from '../sources/source-files.js';
import type { SourceReport } from '../validation/accept.js';
import type { EvidenceFeeds } from '../validation/validate-sources.js';

/** A feed or an endorsement that has been copied into a request. */
export interface CarriedEvidence extends Evidence {
  /** Of an endorsement. */
  readonly signatures?: readonly string[];
}

export interface CarryOptions {
  /** The request folder. */
  readonly folder: string;
  readonly configuration: Configuration;
  readonly reports: readonly SourceReport[];
  /** The feeds that this build has read. */
  readonly feeds: EvidenceFeeds;
  readonly now: Date;
  readonly spool: Spool;
  readonly observer: Observer;
}

/** Copies each source's evidence into the request as it is. The signer verifies it. */
export async function carryEvidence(options: CarryOptions): Promise<CarriedEvidence[]> {
  const carried: CarriedEvidence[] = [];
  for (const source of options.configuration.sources) {
    const evidence = source.evidence
      ? await carryFeed(source, options)
      : source.endorsement && carryEndorsement(source, source.endorsement, options);
    if (evidence) carried.push(evidence);
  }
  return carried;
}

/** Only the signer's own configuration says whether it still asks for that evidence. */
export function warnOfDroppedEvidence(
  carried: readonly CarriedEvidence[],
  previous: EntitySet | undefined,
  observer: Observer,
): void {
  const dropped = (previous?.memory.evidence?.used ?? []).filter(
    (used) => !carried.some(({ name, kind }) => name === used.name && kind === used.kind),
  );
  for (const evidence of new Set(dropped.map(describeEvidence)))
    observer.warn?.(
      `The last request carried ${evidence}, and this one does not. A signer that still asks for it will stop at the gate unvouched.`,
    );
}

async function carryFeed(
  source: Source,
  { folder, configuration, reports, feeds, now, spool, observer }: CarryOptions,
): Promise<CarriedEvidence | undefined> {
  const { name, path } = source;
  const [file, second] = path?.filter(existsSync).flatMap((one) => metadataFilesAt(one)) ?? [
    heldCopyOf(configuration, source),
  ];
  if (second)
    throw new UsageError(
      'bad-configuration',
      `${configuration.file}: the source ${name} has evidence, so it must be one signed file. Give each file a source of its own.`,
    );
  const signed = reports.find((report) => report.name === name)?.signed;
  // With --from-release no source has been read, and the feed that is at hand may be of no use any more.
  const dates = signed ?? (file && existsSync(file) ? await claimedEdition(file) : undefined);
  if (!file || !dates || Date.parse(dates.validUntil ?? '') <= now.getTime()) {
    observer.warn?.(`There is no unexpired feed of ${name} to carry as evidence.`);
    return undefined;
  }
  const { createdAt, validUntil } = dates;
  return {
    name,
    kind: 'feed',
    signedBy: signed ? [signed.keyFingerprint] : [],
    createdAt,
    validUntil,
    sha256: copyInto(folder, source, file),
    ...copiesIn(feeds.get(name) ?? (await readFeed(source, file, now, spool))),
  };
}

async function readFeed(
  source: Source,
  file: string,
  now: Date,
  spool: Spool,
): Promise<SignedFeed> {
  const open = () => decompressed(chunksOf(file), file);
  const policy = await policyFrom(source, () => now);
  return readSignedFeed(open, `The feed of ${source.name}`, policy, { spool, skipOverLimit: true });
}

function carryEndorsement(
  source: Source,
  from: string,
  { folder, now, spool, observer }: CarryOptions,
): CarriedEvidence | undefined {
  const stored = readEndorsementFolder(from, spool, observer);
  // One that was made under a wrong clock must not stand in the way of all later ones.
  const newest =
    stored.find(({ snapshot }) => Date.parse(snapshot.createdAt) <= now.getTime() + CLOCK_SKEW) ??
    stored[0];
  if (!newest) {
    observer.warn?.(
      `${from} holds no endorsement of ${source.name}. Have its keeper run fedsign endorse.`,
    );
    return undefined;
  }
  const { createdAt, registry, publisher, message, entities } = newest.snapshot;
  const signatures = stored
    .filter(({ snapshot }) => snapshot.message === message)
    .map(({ signature }) => signature);
  const sha256 = copyInto(folder, source, newest.file);
  return {
    name: source.name,
    kind: 'endorsement',
    signedBy: signatures.map(keyNamedIn),
    createdAt,
    sha256,
    signatures,
    registry,
    publisher,
    copies: byEntityId(entities),
  };
}

function copyInto(folder: string, source: Source, file: string): string {
  mkdirSync(join(folder, EVIDENCE_FOLDER), { recursive: true });
  return writePieces(
    join(folder, evidenceFileOf(source)),
    chunksOf(file, Buffer.allocUnsafe(1024 * 1024)),
  );
}
