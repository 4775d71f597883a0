import { join } from 'node:path';
import { Refusal, UsageError } from '../base/errors.js';
import { chunksOf } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { detached } from '../base/text.js';
import { type Clock, systemClock } from '../base/time.js';
import type { IndexWriter } from '../formats/entity-index.js';
import { RELEASE_FILE, readRelease } from '../formats/release.js';
import { type CeremonyRecord, openEnvelope } from '../formats/response.js';
import { readSignerConfiguration } from '../formats/signer-configuration.js';
import { openUntrusted } from '../formats/untrusted-files.js';
import { Comparison, MDQ_NAME } from '../history/comparison.js';
import { EntityFinder } from '../metadata/entities.js';
import { entityIdOf } from '../metadata/entity.js';
import { publishedForm } from '../metadata/published-form.js';
import { summarise } from '../metadata/summary.js';
import { verifyDocument } from '../signature/verify.js';
import { type TokenAccess, withTokens } from '../token/tokens.js';
import type { Certificate } from '../trust/certificates.js';
import type { PublicKey } from '../trust/keys.js';
import { pinnedKeys } from '../trust/trust.js';
import { LIMITS } from '../xml/limits.js';
import { believedKeysOf, type HeldKey, type HeldKeys, heldKeysOf } from './held-keys.js';
import { linkTo, signRecord } from './signed-records.js';
import { withState } from './state.js';

export interface RestoreOptions {
  /** A release folder, such as a copy of aggregates/current. */
  readonly release: string;
  readonly signer: string;
  /** Needed if the journal knows of another ceremony than this release's, since restoring forgets what that one signed. */
  readonly reason?: string;
  /** How to reach the token, which signs the journal's entry. By default, through this process's environment. */
  readonly token?: Partial<TokenAccess>;
  readonly clock?: Clock;
}

/**
 * Makes a release the signer's idea of what it last signed. Only what the signer's own keys have signed is believed.
 *
 * @example
 * await restoreSignerState({ release: 'aggregates/current', signer: 'signer.yaml' });
 */
export async function restoreSignerState(
  options: RestoreOptions,
): Promise<{ readonly record: CeremonyRecord; readonly entities: number }> {
  const signer = readSignerConfiguration(options.signer);
  const { folder, manifest } = readRelease(options.release);
  const held = heldKeysOf(signer);
  const keys = believedKeysOf(signer);
  const record = openEnvelope(manifest.record, keys, join(folder, RELEASE_FILE), 'bad-release');
  if (record.publisher !== signer.publisher) {
    throw new Refusal(
      'bad-release',
      `${folder} is a release of ${record.publisher}, not ${signer.publisher}. Check the path.`,
    );
  }
  return withState(signer, async (state) => {
    const last = state.last?.seal.record;
    if (last && last.request !== record.request && !options.reason?.trim()) {
      const problem = `The journal's last ceremony (${last.signedAt}) is not that of this release (${record.signedAt})`;
      throw new UsageError(
        'usage',
        `${problem}. To go on from the release all the same, give --reason TEXT.`,
      );
    }
    const index = state.newIndex();
    try {
      const entities = await indexRelease(folder, record, keys, index);
      const now = (options.clock ?? systemClock)();
      const details = {
        reason: options.reason,
        record: sha256(manifest.record.payload),
        index: index.finish(),
        keysSince: record.signedAt,
      };
      const journal = linkTo({
        ...state.journal.next,
        time: now.toISOString(),
        event: 'restored',
        details,
      });
      // Unsigned, a restore would let anyone who can write the state folder start a new history.
      const access = { env: process.env, baseFolder: signer.folder, ...options.token };
      const { seal } = await withTokens(access, (tokens) =>
        signRecord({ ...record, journal }, [sealingCertificate(held, record)], held, tokens),
      );
      state.commit(now, 'restored', details, seal, index);
      return { record, entities };
    } finally {
      index.close();
    }
  });
}

function sealingCertificate(held: HeldKeys, { aggregates }: CeremonyRecord): Certificate {
  const [key] = [
    ...aggregates.flatMap((aggregate) => held.get(aggregate.key) ?? []),
    ...held.values(),
  ];
  return (key as HeldKey).certificate;
}

/** The release's own entities.jsonl is the online side's word, so the index is made again from the signed files. */
async function indexRelease(
  folder: string,
  record: CeremonyRecord,
  keys: readonly PublicKey[],
  writer: IndexWriter,
): Promise<number> {
  const comparison = new Comparison({ previous: undefined, now: record.signedAt, writer });
  const policy = { trust: pinnedKeys(keys), clock: () => new Date(record.signedAt) };
  const seen = new Set<string>();
  for (const { name, digest } of record.aggregates) {
    const path = join(folder, `${name}.xml`);
    const finder = new EntityFinder(path);
    const members: string[] = [];
    const verified = await verifyDocument(
      chunksOf(openUntrusted(path, LIMITS.documentBytes, 'bad-release')),
      path,
      policy,
      (event) => {
        const element = finder.accept(event)?.element;
        if (!element) return;
        const entityID = detached(entityIdOf(element));
        members.push(entityID);
        if (seen.has(entityID)) return;
        seen.add(entityID);
        const hash = sha256(publishedForm(element).text);
        comparison.addEntity(entityID, hash, () => summarise(element, hash));
      },
    );
    if (verified.digest !== digest)
      throw new Refusal(
        'bad-release',
        `${path} belongs to another release. Copy the release again.`,
      );
    comparison.addAggregate(name, members);
    if (record.mdq?.aggregate === name) comparison.addAggregate(MDQ_NAME, members);
  }
  comparison.finish();
  return seen.size;
}
