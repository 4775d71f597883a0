import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Assessment } from '../../core/assessment.js';
import { Refusal } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import type { Spool } from '../../core/base/spool.js';
import { DEFAULT_MAX_VALIDITY } from '../../core/entities/editions.js';
import type { SignedFeedOptions } from '../../core/entities/signed-feed.js';
import { readSignedFeed } from '../../core/entities/signed-feed.js';
import type { EvidenceReport } from '../../core/evidence/evidence.js';
import {
  describeEvidence,
  type Evidence,
  endorsementAsEvidence,
  feedAsEvidence,
} from '../../core/evidence/evidence.js';
import { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { republisherOf } from '../../core/evidence/republishing.js';
import { ENDORSEMENT_NAMESPACE, readSnapshot } from '../../core/evidence/snapshot.js';
import { readAllowedSigners, signersOf } from '../../core/evidence/ssh-signatures.js';
import type { Voucher } from '../../core/evidence/vouching.js';
import { voucherOf } from '../../core/evidence/vouching.js';
import type { Memory } from '../../core/formats/memory.js';
import {
  evidenceFileOf,
  openEvidence,
  type Provenance,
  type StatedSource,
} from '../../core/formats/provenance.js';
import type { Request } from '../../core/formats/request.js';
import { requestChanged } from '../../core/formats/request.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { decompressed } from '../../core/xml/reader.js';
import type { SignerConfiguration, Upstream } from '../configuration.js';
import type { CheckResult, Situation } from './policy.js';

export interface VerifiedEvidence {
  /** Absent if no evidence is needed yet. */
  readonly voucher?: Voucher;
  /** The check `evidence`, once the assessment has put the evidence in order. */
  check(assessment: Assessment): CheckResult;
}

type Carrying = StatedSource & { readonly evidence: string };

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
  const { request, signer, compromised, now } = situation;
  const { endorsers, upstreams, publisher } = signer;
  const { used = [], agreed = [] } = memory?.evidence ?? {};
  // `init` writes the file with nobody in it. Once an endorsement has been used, emptying it turns nothing off.
  const endorsed =
    endorsers !== undefined &&
    (used.some(({ kind }) => kind === 'endorsement') ||
      /^\s*[^#\s]/m.test(readAllowedSigners(endorsers.allowedSigners)));
  const expected = new ExpectedEntities(
    provenance,
    { publisher, now },
    request.manifest.compromised,
    memory,
    compromised,
  );
  const documents: Evidence[] = [];
  const failures: string[] = [];
  for (const source of provenance.sources.filter(
    (one): one is Carrying => one.evidence !== undefined,
  )) {
    const { name, kind } = source;
    const upstream = kind === 'import' ? upstreams.find((one) => one.name === name) : undefined;
    const options: SignedFeedOptions = {
      spool,
      memory: remember ? join(signer.state, 'feeds', name) : undefined,
      skipOverLimit: true,
      // If every copy is to be compared, that is prepared while it is parsed.
      onParsed:
        agreed.length > 0 || upstream?.republish
          ? undefined
          : (copy, element) => expected.prepare(name, copy, element),
    };
    try {
      if (upstream) documents.push(await readFeed(situation, source, upstream, options));
      else if (kind === 'registry' && endorsed)
        documents.push(readEndorsement(request, source, endorsers, spool));
    } catch (error) {
      if (!(error instanceof Refusal) || ['request-changed', 'bad-request'].includes(error.code))
        throw error;
      failures.push(error.message.replace(/\.$/, ''));
    }
  }
  documents.sort((a, b) => Number(a.kind !== 'feed') - Number(b.kind !== 'feed'));
  const evidence = {
    documents,
    provenance,
    expected,
    upstreams: upstreams.map(({ name }) => name),
    endorsed,
  };
  const unused =
    endorsers && !endorsed
      ? [`${endorsers.allowedSigners} lists nobody, so our own entities need no endorsement yet`]
      : [];
  const voucher = upstreams.some(({ republish }) => republish)
    ? republisherOf(evidence, request.manifest.validUntil)
    : voucherOf(evidence);
  return {
    voucher: endorsed || upstreams.length > 0 ? voucher : undefined,
    check: ({ refusals, alarms, evidence: counted }) =>
      checkOf([...failures, ...refusals], [...alarms, ...unused], counted),
  };
}

function checkOf(
  failures: readonly string[],
  warnings: readonly string[],
  counted: readonly EvidenceReport[],
): CheckResult {
  const check = 'evidence';
  if (failures.length > 0) return { check, result: 'fail', message: failures.join('; ') };
  if (warnings.length > 0) return { check, result: 'warning', message: warnings.join('; ') };
  const message = counted.map(describeEvidence).join(', ') || 'the request carries none';
  return { check, result: 'pass', message };
}

async function readFeed(
  { request, now }: Situation,
  source: Carrying,
  upstream: Upstream,
  options: SignedFeedOptions,
): Promise<Evidence> {
  const { registrars, maxAge, grace } = upstream;
  const path = join(request.folder, evidenceFileOf(source));
  const policy = await policyFrom({ maxValidity: DEFAULT_MAX_VALIDITY, ...upstream }, () => now);
  const open = () => decompressed(chunksOfEvidence(request, source), path);
  const feed = await readSignedFeed(open, path, { ...policy, grace }, options);
  return feedAsEvidence(source.name, feed, source.evidence, { registrars, maxAge });
}

function readEndorsement(
  request: Request,
  source: Carrying,
  { allowedSigners, quorum, maxAge }: NonNullable<SignerConfiguration['endorsers']>,
  spool: Spool,
): Evidence {
  const { name, signatures = [], headings = [] } = source;
  const path = join(request.folder, evidenceFileOf(source));
  const snapshot = readSnapshot(chunksOfEvidence(request, source), path, spool, headings);
  const signed = signatures.map((signature, place) => ({
    signature,
    message: snapshot.messages[place] ?? snapshot.message,
  }));
  const endorsers = signersOf(ENDORSEMENT_NAMESPACE, signed, allowedSigners).flatMap(
    (signer, place) => (signer ? { ...(headings[place] ?? snapshot.heading), ...signer } : []),
  );
  if (endorsers.length > 0)
    return endorsementAsEvidence(name, snapshot, source.evidence, { quorum, maxAge }, endorsers);
  throw new Refusal(
    'bad-endorsement',
    `${path} is not endorsed by anyone in ${allowedSigners}, or was changed afterwards. Have the registry endorsed again.`,
  );
}

/** Fails at the end unless these were the bytes that the request names. */
function* chunksOfEvidence(request: Request, source: Carrying): Generator<Buffer> {
  const hash = createHash('sha256');
  for (const chunk of chunksOf(openEvidence(request, source))) {
    hash.update(chunk);
    yield chunk;
  }
  if (hash.digest('hex') !== source.evidence) throw requestChanged(request, evidenceFileOf(source));
}
