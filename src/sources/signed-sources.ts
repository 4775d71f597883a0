import { chunksOf } from '../base/files.js';
import type { Observer } from '../base/observer.js';
import type { Extent, Spool } from '../base/spool.js';
import type { Clock } from '../base/time.js';
import { fetchFeed } from '../feed/fetch.js';
import { policyFrom } from '../feed/trust-settings.js';
import { heldCopyOf } from '../formats/configuration.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import { EntityFinder } from '../metadata/entities.js';
import { type VerifiedDocument, type VerifyPolicy, verifyDocument } from '../signature/verify.js';
import { type Chunks, decompressed } from '../xml/reader.js';
import { contextOf, type EntityContext, type SourceInput } from './inputs.js';

const DEFAULT_MAX_VALIDITY = 'P30D';

/** A feed whose signature has passed, with its entities as they were read for that signature. */
interface VerifiedFeed {
  readonly document: VerifiedDocument;
  readonly entities: readonly { readonly extent: Extent; readonly setting: EntityContext }[];
  readonly validUntil: string | undefined;
}

export interface ReadOptions {
  readonly spool: Spool;
  readonly clock: Clock;
  readonly env: NodeJS.ProcessEnv;
  readonly observer: Observer;
}

/** The work that a signed file makes. */
export async function* inputsOfSignedFile(
  path: string,
  file: string,
  source: Source,
  { spool, clock }: ReadOptions,
): AsyncGenerator<SourceInput> {
  yield* inputsOf(
    await verifyInto(
      spool,
      decompressed(chunksOf(path), file),
      file,
      await policyOf(source, clock),
    ),
    file,
    spool,
  );
}

/** The work that a downloaded source makes. If the download fails, its last verified copy serves until it expires. */
export async function* inputsOfDownload(
  url: string,
  source: Source,
  configuration: Configuration,
  reading: ReadOptions,
): AsyncGenerator<SourceInput> {
  const { spool, clock, env, observer } = reading;
  const policy = await policyOf(source, clock);
  const { verified, problem } = await fetchFeed({
    url,
    file: heldCopyOf(configuration, source),
    verify: (chunks, name) => verifyInto(spool, chunks, name, policy),
    timeout: source.timeout,
    retries: source.retries,
    clock,
    env,
    observer,
  });
  if (problem) {
    const until = verified.document.validUntil ?? 'it is replaced';
    observer.warn?.(
      `The source ${source.name} is NOT FRESH: its last verified copy is used, which serves until ${until}. ${problem.message}`,
    );
  }
  yield* inputsOf(verified, `${source.name}.xml`, spool);
}

function policyOf(source: Source, clock: Clock): Promise<VerifyPolicy> {
  return policyFrom({ ...source, maxValidity: source.maxValidity ?? DEFAULT_MAX_VALIDITY }, clock);
}

async function verifyInto(
  spool: Spool,
  chunks: Chunks,
  name: string,
  policy: VerifyPolicy,
): Promise<VerifiedFeed> {
  const finder = new EntityFinder(name);
  const entities: VerifiedFeed['entities'][number][] = [];
  const document = await verifyDocument(chunks, name, policy, (event) => {
    const entity = finder.accept(event);
    if (entity)
      entities.push({ extent: spool.add(Buffer.from(entity.source)), setting: contextOf(entity) });
  });
  return { document, entities, validUntil: finder.validUntil };
}

function* inputsOf(
  { entities, validUntil }: VerifiedFeed,
  file: string,
  spool: Spool,
): Generator<SourceInput> {
  for (const { extent, setting } of entities)
    yield { kind: 'entity', file, text: spool.read(extent).toString(), setting };
  if (validUntil !== undefined) yield { kind: 'expiry', file, validUntil };
}
