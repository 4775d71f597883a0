import { createHash } from 'node:crypto';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { chunksOf } from '../../core/base/files.js';
import { Spool } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import { CLOCK_SKEW } from '../../core/base/time.js';
import { DEFAULT_MAX_VALIDITY, howOlder } from '../../core/entities/editions.js';
import { readSignedFeed } from '../../core/entities/signed-feed.js';
import { byEntityId, describeEvidence, type Evidence } from '../../core/evidence/evidence.js';
import type { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { ENDORSEMENT_NAMESPACE, readSnapshot } from '../../core/evidence/snapshot.js';
import { distinctSigners, readAllowedSigners } from '../../core/evidence/ssh-signatures.js';
import { type UsedEvidence, withLater } from '../../core/formats/memory.js';
import {
  evidenceFileOf,
  openEvidence,
  type Provenance,
  type StatedSource,
} from '../../core/formats/provenance.js';
import { requestChanged } from '../../core/formats/request.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import type { TrippedGate } from '../../core/gates/gate-names.js';
import { decompressed } from '../../core/xml/reader.js';
import type { Quorum, Upstream } from '../configuration.js';
import type { CheckResult, Situation } from './policy.js';

/** Verifies the feeds and endorsements in a request against the keys in signer.yaml. */
export class RequestEvidence {
  readonly verified: Evidence[] = [];
  /** Whether our own entities need an endorsement. */
  readonly endorsed: boolean;
  readonly #situation: Situation;
  readonly #provenance: Provenance;
  readonly #used: readonly UsedEvidence[];
  readonly #failures: string[] = [];
  readonly #shortOfQuorum = new Map<string, string>();
  #spool: Spool | undefined;

  constructor(situation: Situation, provenance: Provenance, used: readonly UsedEvidence[] = []) {
    const { endorsers } = situation.signer;
    this.#situation = situation;
    this.#provenance = provenance;
    this.#used = used;
    // `init` writes the file with nobody in it. Once an endorsement has been used, emptying it turns nothing off.
    this.endorsed =
      endorsers !== undefined &&
      (used.some(({ kind }) => kind === 'endorsement') ||
        /^\s*[^#\s]/m.test(readAllowedSigners(endorsers.allowedSigners)));
  }

  /** Whether the signer asks for any evidence at all. */
  get required(): boolean {
    return this.endorsed || this.#situation.signer.upstreams.length > 0;
  }

  /** With `remember`, what was parsed is kept in the signer's state. With `expected`, that is prepared on the way. */
  async readFeeds(remember: boolean, expected: ExpectedEntities | undefined): Promise<void> {
    for (const source of this.#carrying('import')) {
      const upstream = this.#situation.signer.upstreams.find(({ name }) => name === source.name);
      if (upstream)
        await this.#readFeed(source, upstream, remember, expected).catch((error) =>
          this.#fail(error),
        );
    }
  }

  readEndorsements(): void {
    const { endorsers } = this.#situation.signer;
    for (const source of this.#carrying('registry')) {
      try {
        if (endorsers && this.endorsed) this.#readEndorsement(source, endorsers);
      } catch (error) {
        this.#fail(error);
      }
    }
  }

  check(): CheckResult {
    const check = 'evidence';
    const { endorsers } = this.#situation.signer;
    if (this.#failures.length > 0)
      return { check, result: 'fail', message: this.#failures.join('; ') };
    if (endorsers && !this.endorsed)
      return {
        check,
        result: 'warning',
        message: `${endorsers.allowedSigners} lists nobody, so our own entities need no endorsement yet`,
      };
    return {
      check,
      result: 'pass',
      message: this.verified.map(describeEvidence).join(', ') || 'the request carries none',
    };
  }

  /** Evidence that is withheld trips the gate each time, or one acceptance would let old copies stand for ever. */
  gates(): TrippedGate[] {
    const has = (name: string, kind: Evidence['kind']): boolean =>
      this.verified.some((one) => one.name === name && one.kind === kind);
    const feeds = this.#situation.signer.upstreams.filter(
      ({ name }) => this.#lastUsed(name, 'feed') && !has(name, 'feed'),
    );
    const registries = this.#provenance.sources.filter(
      ({ name, kind }) => this.endorsed && kind === 'registry' && !has(name, 'endorsement'),
    );
    return [
      ...feeds.map(
        ({ name }) =>
          `the request has no usable feed of the upstream ${name}, which earlier ones had`,
      ),
      ...registries.map(
        ({ name }) =>
          this.#shortOfQuorum.get(name) ?? `the request has no usable endorsement of ${name}`,
      ),
    ].map((message) => ({ gate: 'unvouched', message }));
  }

  /** The dates that no later evidence may go behind. */
  used(): UsedEvidence[] {
    const current = this.verified.map(
      ({ name, kind, createdAt, validUntil, registry, publisher }) => ({
        name,
        kind,
        createdAt,
        validUntil,
        registry,
        publisher,
      }),
    );
    return withLater(this.#used, current);
  }

  close(): void {
    this.#spool?.close();
  }

  async #readFeed(
    source: Carrying,
    upstream: Upstream,
    remember: boolean,
    expected: ExpectedEntities | undefined,
  ): Promise<void> {
    const { signer, now } = this.#situation;
    const { name, evidence: sha256 } = source;
    const path = this.#pathOf(source);
    const policy = await policyFrom({ maxValidity: DEFAULT_MAX_VALIDITY, ...upstream }, () => now);
    const { document, entities, overLimit } = await readSignedFeed(
      () => decompressed(this.#chunksOf(source), path),
      path,
      policy,
      {
        spool: this.#scratch(remember),
        memory: remember ? join(signer.state, 'feeds', name) : undefined,
        skipOverLimit: true,
        onParsed: expected && ((copy, element) => expected.prepare(name, copy, element)),
      },
    );
    const { createdAt, validUntil, keyFingerprint } = document;
    const older = howOlder(document, this.#lastUsed(name, 'feed') ?? {});
    if (older)
      throw new Refusal(
        'bad-evidence',
        `${path} is older than the feed that this signer last used, and may be a replay: ${older}.`,
      );
    this.verified.push({
      name,
      kind: 'feed',
      signedBy: [keyFingerprint],
      createdAt,
      validUntil,
      sha256,
      copies: byEntityId(entities),
      unread: new Set(overLimit.map(({ entityID }) => entityID)),
      registrars: upstream.registrars,
    });
  }

  #readEndorsement(source: Carrying, { allowedSigners, quorum }: Quorum): void {
    const { signer, now } = this.#situation;
    const { name, evidence: sha256, signatures = [] } = source;
    const path = this.#pathOf(source);
    const refuse = (problem: string): Refusal =>
      new Refusal('bad-endorsement', `${path} ${problem}. Have the registry endorsed again.`);
    const { entities, message, createdAt, registry, publisher } = readSnapshot(
      this.#chunksOf(source),
      path,
      this.#scratch(false),
    );
    const signedBy = distinctSigners(
      message,
      ENDORSEMENT_NAMESPACE,
      signatures,
      allowedSigners,
    ).flatMap((one) => (one && !one.repeated ? one.name : []));
    const last = this.#lastUsed(name, 'endorsement');
    const other = [...this.#used, ...this.verified].find(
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
      this.#shortOfQuorum.set(
        name,
        `the endorsement of ${name} is by ${counted(signedBy.length, 'endorser')}, and ${quorum} are needed`,
      );
    else
      this.verified.push({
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

  #carrying(kind: StatedSource['kind']): Carrying[] {
    return this.#provenance.sources.filter(
      (source): source is Carrying => source.kind === kind && source.evidence !== undefined,
    );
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

  #scratch(inState: boolean): Spool {
    this.#spool ??= new Spool(inState ? this.#situation.signer.state : tmpdir());
    return this.#spool;
  }

  #fail(error: unknown): void {
    if (
      !(error instanceof Refusal) ||
      error.code === 'request-changed' ||
      error.code === 'bad-request'
    )
      throw error;
    this.#failures.push(error.message.replace(/\.$/, ''));
  }
}

type Carrying = StatedSource & { readonly evidence: string };
