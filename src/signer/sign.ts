import { existsSync } from 'node:fs';
import { classify, Refusal, UsageError } from '../core/base/errors.js';
import { writeAtomically } from '../core/base/files.js';
import { requireAbsent, requireRoomFor } from '../core/base/named-files.js';
import { systemClock } from '../core/base/time.js';
import { lastingPartOf } from '../core/formats/memory.js';
import { requireUnchangedEvidence } from '../core/formats/provenance.js';
import { type Request, readRequest, requireUnchanged } from '../core/formats/request.js';
import { type CeremonyRecord, type Response, readResponse } from '../core/formats/response.js';
import { toJson } from '../core/formats/schema.js';
import type { GateName } from '../core/gates/gate.js';
import { recordOf } from './ceremony-record.js';
import { readSignerConfiguration, type SignerConfiguration } from './configuration.js';
import type { JournalEntry } from './journal/journal.js';
import { linkTo } from './journal/seals.js';
import { checkPolicy, situationOf } from './review/policy.js';
import { type Review, type ReviewOptions, refusalOf } from './review/review.js';
import { groundsOf, ReviewedRequest } from './review/reviewed-request.js';
import { rolloverOf } from './review/setting-changes.js';
import { makeSignatures } from './signatures.js';
import type { SignedTexts } from './state/last-signed-entities.js';
import { type SignerState, withState } from './state/state.js';
import { type TokenAccess, withTokens } from './token/tokens.js';

export interface SignOptions extends ReviewOptions {
  /** Where the response is written. */
  readonly out: string;
  /** Gates to pass if they trip. They need a `reason`, which the journal keeps. */
  readonly accept?: readonly GateName[];
  readonly reason?: string;
  /** Receives the review as soon as there is one, also if a refusal follows. */
  readonly onReview?: (review: Review) => void;
  /** `true` to sign unattended. Otherwise it is asked once every check has passed, and before any login. */
  readonly confirm: true | ((review: Review) => Promise<boolean>);
  /** How to reach the token. By default, through this process's environment. */
  readonly token?: Partial<TokenAccess>;
}

export interface Signed {
  readonly response: string;
  readonly review: Review;
  readonly record: CeremonyRecord;
}

/**
 * The ceremony: reviews a request, and has the token sign exactly what was reviewed.
 *
 * @throws {Refusal} If a check fails (`policy`), a gate is not accepted (`gate`), the operator declines
 * (`not-confirmed`), or the request or the signer's state is damaged. All of these come before any login.
 * @throws {UsageError} If a file is missing, or signer.yaml or an option is wrong.
 * @throws {EnvironmentError} If the token or the disk fails, or another process holds the state.
 * @example
 * await signRequest({ request: 'request', signer: 'signer.yaml', out: 'response.json', confirm: true });
 */
export async function signRequest(options: SignOptions): Promise<Signed> {
  const signer = readSignerConfiguration(options.signer);
  checkUsage(options);
  return withState(signer, async (state) => ({
    response: options.out,
    ...(await holdCeremony(options.request, signer, state, options)),
  }));
}

export type CeremonyOptions = Omit<SignOptions, 'signer' | 'request' | 'out'> & {
  readonly out?: string;
};

/** The ceremony for the request in `folder`. The caller holds the state. */
export async function holdCeremony(
  folder: string,
  signer: SignerConfiguration,
  state: SignerState,
  options: CeremonyOptions,
): Promise<Omit<Signed, 'response'>> {
  let request: Request | undefined;
  let review: Review | undefined;
  let made: Made;
  try {
    request = readRequest(folder);
    made = await reviewAndSign(request, signer, state, options, (reviewed) => {
      review = reviewed.review;
      return requireConsent(reviewed, options);
    });
  } catch (error) {
    const { code, message } = classify(error);
    const { checks, gates } = review ?? {};
    recordRefusal(state, { request: request?.hash, code, message, checks, gates }, options);
    throw error;
  }
  // Only now, so that no signature leaves this machine that the journal does not know of.
  if (options.out !== undefined) writeAtomically(options.out, toJson(made.response));
  return { review: made.review, record: made.record };
}

interface Made extends Omit<Signed, 'response'> {
  readonly response: Response;
}

/** The one way to a signature. `consent` throws if the reviewed request is not to be signed. */
export function reviewAndSign(
  request: Request,
  signer: SignerConfiguration,
  state: SignerState,
  options: CeremonyOptions,
  consent: (reviewed: ReviewedRequest) => void | Promise<void>,
): Promise<Made> {
  return state.withTexts(async (texts) => {
    const situation = situationOf(request, signer, state.last?.seal.record, options);
    const reviewed = await ReviewedRequest.of(groundsOf(situation, state, texts), options.observer);
    options.onReview?.(reviewed.review);
    await consent(reviewed);
    // The review has hashed what it read. After a question, that may be long ago.
    const asked = options.confirm !== true;
    if (asked) requireUnchanged(request);
    requireUnchangedEvidence(request, asked ? [] : reviewed.review.evidence);
    // Nobody reads the review of an unattended ceremony.
    for (const note of asked ? [] : reviewed.assessment.suspicions)
      options.observer?.warn?.(`Look into this: ${note}.`);
    return signAndRecord(reviewed, state, texts, options);
  });
}

export function checkUsage({ accept = [], reason, out }: CeremonyOptions): void {
  if (accept.length > 0 && !reason?.trim())
    throw new UsageError('usage', '--accept needs --reason TEXT, for the journal.');
  if (out === undefined) return;
  requireRoomFor(out);
  if (!existsSync(out)) return;
  try {
    readResponse(out);
  } catch {
    // An earlier response can be made again. Anything else would be lost.
    requireAbsent(out);
  }
}

async function requireConsent(
  { review, situation }: ReviewedRequest,
  options: CeremonyOptions,
): Promise<void> {
  const { accept = [], confirm, clock = systemClock } = options;
  const refusal = refusalOf(review, accept);
  if (refusal) throw refusal;
  if (confirm === true) return;
  if (!(await confirm(review))) {
    throw new Refusal('not-confirmed', 'The request was not confirmed, so nothing was signed.');
  }
  // The question may have stood open for a long time.
  const lapsed = refusalOf({ checks: checkPolicy({ ...situation, now: clock() }), gates: [] }, []);
  if (lapsed) throw lapsed;
}

async function signAndRecord(
  reviewed: ReviewedRequest,
  state: SignerState,
  texts: SignedTexts,
  options: CeremonyOptions,
): Promise<Made> {
  const { review, situation, assessment } = reviewed;
  const index = state.writeIndex(assessment.next);
  const now = (options.clock ?? systemClock)();
  const details = {
    confirmed: options.confirm === true ? 'unattended' : 'by the operator',
    checks: review.checks,
    accepted: review.gates.map((gate) => ({ ...gate, reason: options.reason })),
    approvals: review.approvals,
    evidence: review.evidence,
    notes: review.notes,
    changes: review.aggregates.map(({ name, added, removed }) => ({
      name,
      added: added.length,
      removed: removed.length,
    })),
    follows: situation.request.manifest.previous,
    rollover: rolloverOf(situation.request.manifest),
    index: index.hash,
    keysSince: situation.now.toISOString(),
  };
  const record = recordOf(
    reviewed,
    now,
    linkTo({ ...state.journal.next, time: now.toISOString(), event: 'signed', details }),
    lastingPartOf(assessment.next.memory),
  );
  const access = {
    env: process.env,
    baseFolder: situation.signer.folder,
    observer: options.observer,
    ...options.token,
  };
  const { response, seal } = await withTokens(access, (tokens) =>
    makeSignatures(reviewed, record, tokens, options.observer),
  );
  state.commit(now, 'signed', details, seal, index, texts);
  return { response, record, review };
}

export function recordRefusal(
  state: SignerState,
  details: JournalEntry['details'],
  options: CeremonyOptions,
): void {
  try {
    state.journal.append((options.clock ?? systemClock)(), 'refused', details);
  } catch (second) {
    options.observer?.warn?.(
      `The refusal could not be written to the journal: ${classify(second).message}`,
    );
  }
}
