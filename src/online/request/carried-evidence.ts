import { existsSync } from 'node:fs';
import { chunksOf } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import type { Spool } from '../../core/base/spool.js';
import { parseDuration } from '../../core/base/time.js';
import { describeEvidence, type Evidence, feedAsEvidence } from '../../core/evidence/evidence.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { Terms, UsedEvidence } from '../../core/formats/memory.js';
import type { StatedSource } from '../../core/formats/provenance.js';
import { decompressed } from '../../core/xml/reader.js';
import { heldCopyOf } from '../configuration/configuration.js';
import {
  evidenceOf,
  latestEndorsements,
  readEndorsementFolder,
} from '../endorse/endorsement-folder.js';
import { claimedEdition } from '../feeds/feed-state.js';
import type { Predecessor } from '../release/succession.js';
import { verifierFor } from '../sources/signed-sources.js';
import { metadataFilesAt } from '../sources/source-files.js';
import type { CarriedFeed, SourceLog } from '../sources/source-log.js';
import { requireOneFile } from '../sources/sources.js';

/** A feed or an endorsement that has been copied into a request. */
export type CarriedEvidence = Evidence & Pick<StatedSource, 'signatures' | 'headings'>;

export interface CarryOptions {
  readonly configuration: Configuration;
  readonly log: SourceLog;
  /** What the signer last said of the evidence that it used. */
  readonly used: readonly UsedEvidence[];
  readonly now: Date;
  readonly spool: Spool;
  readonly observer: Observer;
}

/** Has each source's evidence in the request as it is. The signer verifies it. */
export async function carryEvidence(options: CarryOptions): Promise<CarriedEvidence[]> {
  const { sources } = options.configuration;
  const termsOf = ({ name }: Source, kind: Evidence['kind']): Terms =>
    options.used.findLast((one) => one.name === name && one.kind === kind)?.terms ?? {};
  const carried: (CarriedEvidence | undefined)[] = [];
  for (const source of sources)
    if (source.evidence) carried.push(await carryFeed(source, termsOf(source, 'feed'), options));
  for (const source of sources)
    if (source.endorsement)
      carried.push(
        carryEndorsement(source, source.endorsement, termsOf(source, 'endorsement'), options),
      );
  return carried.filter((one) => one !== undefined);
}

/** Only the signer's own configuration says whether it still asks for that evidence. */
export function droppedEvidence(
  carried: readonly CarriedEvidence[],
  previous: Predecessor | undefined,
): string[] {
  const dropped = (previous?.carried ?? []).filter(
    (used) => !carried.some(({ name, kind }) => name === used.name && kind === used.kind),
  );
  return [...new Set(dropped.map(describeEvidence))].map(
    (one) =>
      `The last request carried ${one}, and this one does not. A signer that still asks for it will stop at the gate unvouched.`,
  );
}

async function carryFeed(
  source: Source,
  terms: Terms,
  options: CarryOptions,
): Promise<CarriedEvidence | undefined> {
  const carried = options.log.feeds.get(source.name) ?? (await feedAtHand(source, options));
  // The signer's list may have been narrowed since it last said, so the source's counts too.
  const registrars =
    source.registrars?.filter((one) => terms.registrars?.includes(one) ?? true) ?? terms.registrars;
  return (
    carried && feedAsEvidence(source.name, carried.feed, carried.sha256, { ...terms, registrars })
  );
}

/** With --from-release no source has been read, and the feed that is at hand may be of no use any more. */
async function feedAtHand(
  source: Source,
  { configuration, log, now, spool, observer }: CarryOptions,
): Promise<CarriedFeed | undefined> {
  const { name, path, grace = 'PT0S' } = source;
  const files = (path ?? [heldCopyOf(configuration, source)])
    .filter(existsSync)
    .flatMap((one) => metadataFilesAt(one));
  requireOneFile(files, source, configuration);
  const [file] = files;
  const { validUntil = '' } = file ? await claimedEdition(file) : {};
  if (!file || Date.parse(validUntil) + (parseDuration(grace) ?? 0) <= now.getTime()) {
    observer.warn?.(`There is no unexpired feed of ${name} to carry as evidence.`);
    return undefined;
  }
  const copy = log.carry(source, file);
  const verify = await verifierFor(source, { spool, clock: () => now });
  const feed = await verify(() => decompressed(chunksOf(copy.path), file), `The feed of ${name}`);
  return { feed, sha256: copy.sha256 };
}

function carryEndorsement(
  source: Source,
  from: string,
  terms: Terms,
  { log, now, spool, observer }: CarryOptions,
): CarriedEvidence | undefined {
  const latest =
    log.endorsements.get(source.name) ??
    latestEndorsements(readEndorsementFolder(from, spool, observer), now);
  if (!latest[0]) {
    observer.warn?.(
      `${from} holds no endorsement of ${source.name}. Have its keeper run fedsign endorse.`,
    );
    return undefined;
  }
  const { file, snapshot } = latest[0];
  const { sha256 } = log.carry(source, file);
  const isOneFile = latest.every((one) => one.snapshot.message === snapshot.message);
  return {
    ...evidenceOf(source.name, latest, sha256, terms),
    signatures: latest.map(({ signature }) => signature),
    headings: isOneFile ? undefined : latest.map((one) => one.snapshot.heading),
  };
}
