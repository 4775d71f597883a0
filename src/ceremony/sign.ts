import { existsSync } from 'node:fs';
import { classify, Refusal, UsageError } from '../base/errors.js';
import { writeAtomically } from '../base/files.js';
import { requireAbsent, requireRoomFor } from '../base/named-files.js';
import { systemClock } from '../base/time.js';
import type { IndexWriter } from '../formats/entity-index.js';
import { type Request, readRequest, requireUnchanged } from '../formats/request.js';
import { type CeremonyRecord, type Response, readResponse } from '../formats/response.js';
import { toJson } from '../formats/schema.js';
import {
  readSignerConfiguration,
  type SignerConfiguration,
} from '../formats/signer-configuration.js';
import type { GateName } from '../history/gate-names.js';
import { type TokenAccess, withTokens } from '../token/tokens.js';
import { checkPolicy } from './policy.js';
import { recordOf } from './record.js';
import {
  makeReview,
  type Review,
  type ReviewedRequest,
  type ReviewOptions,
  refusalOf,
} from './review.js';
import { makeSignatures } from './signatures.js';
import { linkTo } from './signed-records.js';
import { type SignerState, withState } from './state.js';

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
 * @example
 * await signRequest({ request: 'request', signer: 'signer.yaml', out: 'response.json', confirm: true });
 */
export async function signRequest(options: SignOptions): Promise<Signed> {
  checkUsage(options);
  const signer = readSignerConfiguration(options.signer);
  return withState(signer, async (state) => {
    const index = state.newIndex();
    let request: Request | undefined;
    let reviewed: ReviewedRequest | undefined;
    let signed: { response: Response; record: CeremonyRecord };
    try {
      request = readRequest(options.request);
      reviewed = makeReview(request, signer, state, options, index);
      await requireConsent(reviewed, options);
      requireUnchanged(request);
      signed = await signAndRecord(reviewed, signer, state, index, options);
    } catch (error) {
      recordRefusal(state, error, request, reviewed?.review, options);
      throw error;
    } finally {
      index.close();
    }
    // Only now, so that no signature leaves this machine that the journal does not know of.
    writeAtomically(options.out, toJson(signed.response));
    return { response: options.out, review: reviewed.review, record: signed.record };
  });
}

function checkUsage({ accept = [], reason, out }: SignOptions): void {
  if (accept.length > 0 && !reason?.trim())
    throw new UsageError('usage', '--accept needs --reason TEXT, for the journal.');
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
  options: SignOptions,
): Promise<void> {
  const { accept = [], confirm, clock = systemClock } = options;
  options.onReview?.(review);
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
  signer: SignerConfiguration,
  state: SignerState,
  index: IndexWriter,
  options: SignOptions,
) {
  const { review } = reviewed;
  const now = (options.clock ?? systemClock)();
  const details = {
    confirmed: options.confirm === true ? 'unattended' : 'by the operator',
    checks: review.checks,
    accepted: review.gates.map((gate) => ({ ...gate, reason: options.reason })),
    approvals: review.approvals,
    changes: review.aggregates.map(({ name, added, removed }) => ({
      name,
      added: added.length,
      removed: removed.length,
    })),
    follows: reviewed.situation.request.manifest.previous,
    index: index.finish(),
    keysSince: reviewed.situation.now.toISOString(),
  };
  const record = recordOf(
    reviewed,
    now,
    linkTo({ ...state.journal.next, time: now.toISOString(), event: 'signed', details }),
  );
  const access = {
    env: process.env,
    baseFolder: signer.folder,
    observer: options.observer,
    ...options.token,
  };
  const { response, seal } = await withTokens(access, (tokens) =>
    makeSignatures(reviewed, record, tokens, options.observer),
  );
  state.commit(now, 'signed', details, seal, index);
  return { response, record };
}

function recordRefusal(
  state: SignerState,
  error: unknown,
  request: Request | undefined,
  review: Review | undefined,
  options: SignOptions,
): void {
  const { code, message } = classify(error);
  const details = {
    request: request?.hash,
    code,
    message,
    checks: review?.checks,
    gates: review?.gates,
  };
  try {
    state.journal.append((options.clock ?? systemClock)(), 'refused', details);
  } catch (second) {
    options.observer?.warn?.(
      `The refusal could not be written to the journal: ${classify(second).message}`,
    );
  }
}
