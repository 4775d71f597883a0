import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { writeAtomically } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import { ifNamedFileOpens } from '../../core/base/named-files.js';
import { counted } from '../../core/base/text.js';
import { distinctSigners, signWithSsh } from '../../core/evidence/ssh-signatures.js';
import { hasPlainFolder, requireUnchangedEvidence } from '../../core/formats/provenance.js';
import {
  APPROVALS_FOLDER,
  type Request,
  readRequest,
  requireUnchanged,
  spokenCode,
} from '../../core/formats/request.js';
import { readUntrusted } from '../../core/formats/untrusted-files.js';
import type { SignerConfiguration } from '../configuration.js';
import type { CheckResult } from './policy.js';

/** Keeps a signature made for anything else, such as a commit, from passing as an approval. */
const NAMESPACE = 'fedsign-request';
const MOST_APPROVALS = 100;
const MOST_NOTES = 3;
const MOST_APPROVAL_BYTES = 64 * 1024;

export interface Approval {
  readonly officer: string;
  /** The SSH key's fingerprint, as ssh-keygen prints it. */
  readonly key: string;
}

/** A request as it describes itself. */
export interface Approving {
  readonly hash: string;
  readonly code: string;
  readonly publisher: string;
  readonly createdAt: string;
  readonly aggregates: readonly { readonly name: string; readonly entities: number }[];
}

export interface ApproveOptions {
  readonly request: string;
  readonly identity: string;
  /** Lets ssh-keygen speak to the officer, to ask for a touch of the key. */
  readonly interactive?: boolean;
  /** Receives what is about to be approved, before the key is used. */
  readonly onRequest?: (request: Approving) => void;
}

/**
 * Adds one officer's approval to a request: their SSH key's signature over its hash. `identity` is whatever
 * `ssh-keygen -Y sign -f` takes, so keys in an agent or on a hardware token work.
 *
 * @throws {UsageError} If the request or the key is missing, or ssh-keygen cannot sign with the key.
 * @throws {Refusal} If the request is damaged.
 * @example
 * approveRequest({ request: 'request', identity: '/home/officer/.ssh/id_ed25519_sk' });
 */
export function approveRequest(options: ApproveOptions): Approving & { readonly file: string } {
  const request = readRequest(options.request);
  requireUnchanged(request);
  requireUnchangedEvidence(request);
  hasPlainFolder(request, APPROVALS_FOLDER);
  ifNamedFileOpens(options.identity, 'SSH key', () => statSync(options.identity));
  const { publisher, createdAt, aggregates } = request.manifest;
  const approving = {
    hash: request.hash,
    code: spokenCode(request.hash),
    publisher,
    createdAt,
    aggregates: aggregates.map(({ name, entities }) => ({ name, entities })),
  };
  options.onRequest?.(approving);
  const signature = signWithSsh(`${request.hash}\n`, NAMESPACE, options);
  const file = join(request.folder, APPROVALS_FOLDER, `${sha256(signature).slice(0, 16)}.sig`);
  writeAtomically(file, signature);
  return { file, ...approving };
}

/** Counts distinct officers. One officer with two keys is one, and so is one key under two names. */
export function checkApprovals(
  request: Request,
  signer: SignerConfiguration,
  tripsGate: boolean,
): { check: CheckResult; approvals: Approval[]; notes: string[] } {
  const check = 'approvals';
  const present = hasPlainFolder(request, APPROVALS_FOLDER);
  if (!signer.approvals)
    return {
      check: { check, result: 'skipped', message: 'no quorum is configured' },
      approvals: [],
      notes: [],
    };
  const { quorum, allowedSigners, required } = signer.approvals;
  const files = present ? approvalFilesOf(request) : [];
  const signatures = files.map((file) =>
    readUntrusted(join(request.folder, APPROVALS_FOLDER, file), MOST_APPROVAL_BYTES, 'bad-request'),
  );
  const found = distinctSigners(`${request.hash}\n`, NAMESPACE, signatures, allowedSigners);
  const approvals = found.flatMap((one) =>
    one && !one.repeated ? { officer: one.name, key: one.key } : [],
  );
  const passedOver = found.flatMap((one, index) => {
    if (one && !one.repeated) return [];
    const problem = one
      ? `is a second one by ${one.name}`
      : "is not an allowed officer's signature of this request";
    return `the approval ${files[index]} ${problem}, and is not counted`;
  });
  const more = passedOver.length - MOST_NOTES;
  const notes = [
    ...passedOver.slice(0, MOST_NOTES),
    ...(more > 0 ? [`nor are ${counted(more, 'more approval')}`] : []),
  ];
  const tally = `${counted(approvals.length, 'officer')} of the ${quorum} needed approved`;
  const enough = approvals.length >= quorum;
  if (!enough && required === 'gates' && !tripsGate) {
    const message = 'no gate trips, so no officer is needed';
    return { check: { check, result: 'skipped', message }, approvals, notes };
  }
  const message = enough
    ? `${tally}: ${approvals.map(({ officer }) => officer).join(', ')}`
    : `${tally}. Have more run fedsign approve`;
  return { check: { check, result: enough ? 'pass' : 'fail', message }, approvals, notes };
}

function approvalFilesOf(request: Request): string[] {
  const folder = join(request.folder, APPROVALS_FOLDER);
  const files = readdirSync(folder)
    .filter((name) => /^[^.].*\.sig$/.test(name))
    .sort();
  if (files.length <= MOST_APPROVALS) return files;
  throw new Refusal(
    'bad-request',
    `${folder} holds more than ${MOST_APPROVALS} approvals. Build the request again.`,
  );
}
