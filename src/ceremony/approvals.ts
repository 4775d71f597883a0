import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EnvironmentError, Refusal, UsageError } from '../base/errors.js';
import { remove, unlessMissing, writeAtomically } from '../base/files.js';
import { sha256 } from '../base/hash.js';
import { ifNamedFileOpens, readNamedFile } from '../base/named-files.js';
import { counted, decodeText } from '../base/text.js';
import {
  APPROVALS_FOLDER,
  type Request,
  readRequest,
  requireUnchanged,
} from '../formats/request.js';
import { spokenCode } from '../formats/request-code.js';
import type { SignerConfiguration } from '../formats/signer-configuration.js';
import { readUntrusted } from '../formats/untrusted-files.js';
import type { CheckResult } from './policy.js';

/** Keeps a signature made for anything else, such as a commit, from passing as an approval. */
const NAMESPACE = 'fedsign-request';
const MOST_APPROVALS = 100;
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

function sshKeygen(args: readonly string[], input: string, stderr: 'inherit' | 'pipe' = 'pipe') {
  const { FEDSIGN_PIN: _, ...env } = process.env;
  const result = spawnSync('ssh-keygen', args, {
    input,
    env,
    encoding: 'utf8',
    stdio: ['pipe', 'pipe', stderr],
  });
  if (result.status !== null) return result;
  throw new EnvironmentError(
    'command-failed',
    'ssh-keygen could not be run. Install OpenSSH 8.2 or later (openssh-client).',
    { cause: result.error },
  );
}

/**
 * Adds one officer's approval to a request: their SSH key's signature over its hash. `identity` is whatever
 * `ssh-keygen -Y sign -f` takes, so keys in an agent or on a hardware token work.
 *
 * @example
 * approveRequest({ request: 'request', identity: '/home/officer/.ssh/id_ed25519_sk' });
 */
export function approveRequest(options: {
  readonly request: string;
  readonly identity: string;
  /** Lets ssh-keygen speak to the officer, to ask for a touch of the key. */
  readonly interactive?: boolean;
  /** Receives what is about to be approved, before the key is used. */
  readonly onRequest?: (request: Approving) => void;
}): Approving & { readonly file: string } {
  const request = readRequest(options.request);
  requireUnchanged(request);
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
  const args = ['-Y', 'sign', '-n', NAMESPACE, '-f', options.identity];
  const { status, stdout, stderr } = sshKeygen(
    args,
    `${request.hash}\n`,
    options.interactive ? 'inherit' : 'pipe',
  );
  if (status !== 0) {
    const details = stderr?.trim().split(/\r?\n/) ?? [];
    throw new UsageError(
      'usage',
      `ssh-keygen could not sign with ${options.identity}. Give an SSH key that you can use.`,
      { details },
    );
  }
  const file = join(request.folder, APPROVALS_FOLDER, `${sha256(stdout).slice(0, 16)}.sig`);
  writeAtomically(file, stdout);
  return { file, ...approving };
}

/** Counts distinct officers. One officer with two keys is one, and so is one key under two names. */
export function checkApprovals(
  request: Request,
  signer: SignerConfiguration,
): { check: CheckResult; approvals: Approval[]; notes: string[] } {
  const check = 'approvals';
  if (!signer.approvals)
    return {
      check: { check, result: 'skipped', message: 'no quorum is configured' },
      approvals: [],
      notes: [],
    };
  const { quorum, allowedSigners } = signer.approvals;
  const approvals: Approval[] = [];
  const notes: string[] = [];
  const met = new Set<string>();
  for (const { file, found } of verifyAll(request, allowedSigners)) {
    const marks = found ? [found.key, ...found.names] : [];
    if (!found)
      notes.push(
        `the approval ${file} is not an allowed officer's signature of this request, and is not counted`,
      );
    else if (marks.some((mark) => met.has(mark)))
      notes.push(`the approval ${file} is a second one by ${found.names[0]}, and is not counted`);
    else approvals.push({ officer: found.names.join(','), key: found.key });
    for (const mark of marks) met.add(mark);
  }
  const tally = `${counted(approvals.length, 'officer')} of the ${quorum} needed approved`;
  const enough = approvals.length >= quorum;
  const message = enough
    ? `${tally}: ${approvals.map(({ officer }) => officer).join(', ')}`
    : `${tally}. Have more run fedsign approve`;
  return { check: { check, result: enough ? 'pass' : 'fail', message }, approvals, notes };
}

function verifyAll(
  request: Request,
  allowedSigners: string,
): { file: string; found?: { names: string[]; key: string } }[] {
  const folder = join(request.folder, APPROVALS_FOLDER);
  const files = (unlessMissing(() => readdirSync(folder)) ?? [])
    .filter((name) => /^[^.].*\.sig$/.test(name))
    .sort();
  if (files.length > MOST_APPROVALS)
    throw new Refusal(
      'bad-request',
      `${folder} holds more than ${MOST_APPROVALS} approvals. Build the request again.`,
    );
  // ssh-keygen reads each signature more than once, so it is given copies that nobody can swap in between.
  const scratch = mkdtempSync(join(tmpdir(), 'fedsign-'));
  const [signature, allowed] = [join(scratch, 'signature'), join(scratch, 'allowed')];
  try {
    const list = readNamedFile(allowedSigners, 'allowed-signers file');
    writeFileSync(allowed, decodeText(list) ?? list);
    return files.map((file) => {
      writeFileSync(
        signature,
        readUntrusted(join(folder, file), MOST_APPROVAL_BYTES, 'bad-request'),
      );
      const common = ['-s', signature, '-f', allowed];
      const names = sshKeygen(['-Y', 'find-principals', ...common], '')
        .stdout.split('\n')
        .filter(Boolean);
      const verified =
        names[0] &&
        sshKeygen(
          ['-Y', 'verify', ...common, '-n', NAMESPACE, '-I', names[0]],
          `${request.hash}\n`,
        );
      const key =
        verified && verified.status === 0 && / key (SHA256:\S+)\s*$/.exec(verified.stdout)?.[1];
      return { file, found: key ? { names, key } : undefined };
    });
  } finally {
    remove(scratch);
  }
}
