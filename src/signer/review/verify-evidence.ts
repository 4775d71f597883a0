import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import type { Spool } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import { CLOCK_SKEW } from '../../core/base/time.js';
import { DEFAULT_MAX_VALIDITY, howOlder } from '../../core/entities/editions.js';
import { readSignedFeed } from '../../core/entities/signed-feed.js';
import {
  byEntityId,
  copiesIn,
  describeEvidence,
  type Evidence,
} from '../../core/evidence/evidence.js';
import { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { ENDORSEMENT_NAMESPACE, readSnapshot } from '../../core/evidence/snapshot.js';
import { distinctSigners, readAllowedSigners } from '../../core/evidence/ssh-signatures.js';
import type { Voucher } from '../../core/evidence/vouching.js';
import { voucherOf } from '../../core/evidence/vouching.js';
import type { Memory, UsedEvidence } from '../../core/formats/memory.js';
import {
  evidenceFileOf,
  openEvidence,
  type Provenance,
  type StatedSource,
} from '../../core/formats/provenance.js';
import { requestChanged } from '../../core/formats/request.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { decompressed } from '../../core/xml/reader.js';
import type { Quorum, Upstream } from '../configuration.js';
import type { CheckResult, Situation } from './policy.js';

export interface VerifiedEvidence {
  readonly check: CheckResult;
  readonly documents: readonly Evidence[];
  /** Absent if no evidence is needed yet. */
  readonly voucher?: Voucher;
}

/**
 * Verifies the feeds and endorsements in a request against the keys in signer.yaml. Their entities
 * can be read while `spool` is open. With `remember`, what was parsed is kept in the signer's state.
 */
export async function verifyEvidence(
  situation: Situation,
  provenance: Provenance,
  memory: Memory | undefined,
  spool: Spool,
  remember: boolean,
): Promise<VerifiedEvidence> {
  const { request, signer, compromised } = situation;
  const { endorsers, upstreams, publisher } = signer;
  const { used = [], agreed = [] } = memory?.evidence ?? {};
  // `init` writes the file with nobody in it. Once an endorsement has been used, emptying it turns nothing off.
  const endorsed =
    endorsers !== undefined &&
    (used.some(({ kind }) => kind === 'endorsement') ||
      /^\s*[^#\s]/m.test(readAllowedSigners(endorsers.allowedSigners)));
  const expected = new ExpectedEntities(
    provenance,
    request.manifest,
    publisher,
    memory,
    compromised,
  );
  const reader = new EvidenceReader(situation, used, spool);
  const failures: string[] = [];
  const fail = (error: unknown): void => {
    if (!(error instanceof Refusal) || ['request-changed', 'bad-request'].includes(error.code))
      throw error;
    failures.push(error.message.replace(/\.$/, ''));
  };
  const carrying = (kind: StatedSource['kind']): Carrying[] =>
    provenance.sources.filter(
      (source): source is Carrying => source.kind === kind && source.evidence !== undefined,
    );
  for (const source of carrying('import')) {
    const upstream = upstreams.find(({ name }) => name === source.name);
    // If every copy is to be compared, that is prepared while it is parsed.
    const prepared = agreed.length === 0 ? expected : undefined;
    if (upstream) await reader.readFeed(source, upstream, remember, prepared).catch(fail);
  }
  for (const source of carrying('registry')) {
    try {
      if (endorsed) reader.readEndorsement(source, endorsers);
    } catch (error) {
      fail(error);
    }
  }
  const { documents, shortOfQuorum } = reader;
  const names = upstreams.map(({ name }) => name);
  const evidence = { documents, provenance, expected, upstreams: names, endorsed, shortOfQuorum };
  return {
    check: checkOf(failures, documents, endorsed ? undefined : endorsers),
    documents,
    voucher: endorsed || upstreams.length > 0 ? voucherOf(evidence) : undefined,
  };
}

function checkOf(
  failures: readonly string[],
  documents: readonly Evidence[],
  unused: Quorum | undefined,
): CheckResult {
  const check = 'evidence';
  if (failures.length > 0) return { check, result: 'fail', message: failures.join('; ') };
  if (unused) {
    const message = `${unused.allowedSigners} lists nobody, so our own entities need no endorsement yet`;
    return { check, result: 'warning', message };
  }
  const message = documents.map(describeEvidence).join(', ') || 'the request carries none';
  return { check, result: 'pass', message };
}

class EvidenceReader {
  readonly documents: Evidence[] = [];
  readonly shortOfQuorum = new Map<string, string>();
  readonly #situation: Situation;
  readonly #used: readonly UsedEvidence[];
  readonly #spool: Spool;

  constructor(situation: Situation, used: readonly UsedEvidence[], spool: Spool) {
    this.#situation = situation;
    this.#used = used;
    this.#spool = spool;
  }

  async readFeed(
    source: Carrying,
    upstream: Upstream,
    remember: boolean,
    expected: ExpectedEntities | undefined,
  ): Promise<void> {
    const { signer, now } = this.#situation;
    const { name, evidence: sha256 } = source;
    const path = this.#pathOf(source);
    const policy = await policyFrom({ maxValidity: DEFAULT_MAX_VALIDITY, ...upstream }, () => now);
    const feed = await readSignedFeed(
      () => decompressed(this.#chunksOf(source), path),
      path,
      policy,
      {
        spool: this.#spool,
        memory: remember ? join(signer.state, 'feeds', name) : undefined,
        skipOverLimit: true,
        onParsed: expected && ((copy, element) => expected.prepare(name, copy, element)),
      },
    );
    const { createdAt, validUntil, keyFingerprint } = feed.document;
    const older = howOlder(feed.document, this.#lastUsed(name, 'feed') ?? {});
    if (older)
      throw new Refusal(
        'bad-evidence',
        `${path} is older than the feed that this signer last used, and may be a replay: ${older}.`,
      );
    this.documents.push({
      name,
      kind: 'feed',
      signedBy: [keyFingerprint],
      createdAt,
      validUntil,
      sha256,
      ...copiesIn(feed),
      registrars: upstream.registrars,
    });
  }

  readEndorsement(source: Carrying, { allowedSigners, quorum }: Quorum): void {
    const { signer, now } = this.#situation;
    const { name, evidence: sha256, signatures = [] } = source;
    const path = this.#pathOf(source);
    const refuse = (problem: string): Refusal =>
      new Refusal('bad-endorsement', `${path} ${problem}. Have the registry endorsed again.`);
    const { entities, message, createdAt, registry, publisher } = readSnapshot(
      this.#chunksOf(source),
      path,
      this.#spool,
    );
    const signedBy = distinctSigners(
      message,
      ENDORSEMENT_NAMESPACE,
      signatures,
      allowedSigners,
    ).flatMap((one) => (one && !one.repeated ? one.name : []));
    const last = this.#lastUsed(name, 'endorsement');
    const other = [...this.#used, ...this.documents].find(
      (one) => one.registry === registry && one.name !== name,
    );
    if (signedBy.length === 0)
      throw refuse(`is not endorsed by anyone in ${allowedSigners}, or was changed afterwards`);
    if (publisher === undefined ? last?.publisher : publisher !== signer.publisher)
      throw refuse(
        `is for ${publisher ?? 'no publisher in particular'}, and not for ${signer.publisher}`,
      );
    if (Date.parse(createdAt) > now.getTime() + CLOCK_SKEW)
      throw refuse(`is dated in the future, at ${createdAt}`);
    if (other)
      throw refuse(
        `is that of the registry ${other.name}. If the source was renamed, endorse it into a new folder`,
      );
    if (howOlder({ createdAt }, last ?? {}))
      throw refuse(
        `is of ${createdAt}, older than the one that this signer last used (${last?.createdAt}), and may be a replay`,
      );
    if (signedBy.length < quorum)
      this.shortOfQuorum.set(
        name,
        `the endorsement of ${name} is by ${counted(signedBy.length, 'endorser')}, and ${quorum} are needed`,
      );
    else
      this.documents.push({
        name,
        kind: 'endorsement',
        signedBy,
        createdAt,
        registry,
        publisher,
        sha256,
        copies: byEntityId(entities),
      });
  }

  #lastUsed(name: string, kind: Evidence['kind']): UsedEvidence | undefined {
    return this.#used.findLast((one) => one.name === name && one.kind === kind);
  }

  #pathOf(source: StatedSource): string {
    return join(this.#situation.request.folder, evidenceFileOf(source));
  }

  /** Fails at the end unless these were the bytes that the request names. */
  *#chunksOf(source: Carrying): Generator<Buffer> {
    const { request } = this.#situation;
    const hash = createHash('sha256');
    for (const chunk of chunksOf(openEvidence(request, source))) {
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest('hex') !== source.evidence)
      throw requestChanged(request, evidenceFileOf(source));
  }
}

type Carrying = StatedSource & { readonly evidence: string };
