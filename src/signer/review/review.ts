import { Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import type { Clock } from '../../core/base/time.js';
import type { Differences } from '../../core/comparison/comparison.js';
import type { Edition } from '../../core/entities/documents.js';
import type { EvidenceReport } from '../../core/evidence/evidence.js';
import type { Unvouched } from '../../core/evidence/unvouched.js';
import type { TrippedGate } from '../../core/gates/gate.js';
import type { Approval } from './approvals.js';
import type { CheckResult } from './policy.js';
import type { RequestedKey } from './requested-keys.js';

/** What the operator is shown. Every part of it was worked out on this machine from the bytes that would be signed. */
export interface Review extends Edition, Differences {
  readonly hash: string;
  /** The hash, for reading aloud. */
  readonly code: string;
  /** Nothing in the release expires before this. A carried MDQ document is taken to have only `renewBefore` left. */
  readonly earliestExpiry: string;
  /** When the ceremony that this is compared with took place; absent the first time. */
  readonly lastSignedAt?: string;
  /** Each key that is to sign, with the names of what it signs. */
  readonly keys: readonly RequestedKey[];
  readonly checks: readonly CheckResult[];
  readonly gates: readonly TrippedGate[];
  readonly approvals: readonly Approval[];
  /** The feeds and endorsements that have passed. */
  readonly evidence: readonly EvidenceReport[];
  /** What trips the gate of that name. */
  readonly unvouched: readonly Unvouched[];
  /** The fingerprints of the keys that it is the first to declare compromised, which the signer will remember. */
  readonly declared: readonly string[];
  /** What is unusual, and stops nothing. */
  readonly notes: readonly string[];
}

export interface ReviewOptions {
  /** The request folder. */
  readonly request: string;
  /** The path of signer.yaml. */
  readonly signer: string;
  /** Says that no earlier ceremony is expected. */
  readonly first?: boolean;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

/** Why a review does not lead to a signature, if it does not. */
export function refusalOf(
  { checks, gates }: Pick<Review, 'checks' | 'gates'>,
  accepted: readonly string[],
): Refusal | undefined {
  const [failed, ...others] = checks
    .filter(({ result }) => result === 'fail')
    .map(({ check, message }) => `${check}: ${message}.`);
  if (failed) return new Refusal('policy', `Refused by the check ${failed}`, { details: others });
  const tripped = gates.filter(({ gate }) => !accepted.includes(gate));
  const [first] = tripped;
  if (!first) return undefined;
  // Putting right what should not be accepted often clears the rest.
  const leading = tripped.find(({ notToAccept }) => notToAccept) ?? first;
  const { advice, notToAccept } = leading;
  const flags = [...new Set(gates.map(({ gate }) => `--accept ${gate}`))].join(' ');
  const sentences = [
    `Stopped at the gate ${first.gate}: ${first.message}`,
    leading !== first && `Also, ${leading.message}`,
    advice,
    !notToAccept &&
      `${advice ? 'If it is meant as it stands' : 'If that is meant'}, sign with ${flags} --reason TEXT`,
  ];
  return new Refusal('gate', `${sentences.filter(Boolean).join('. ')}.`, {
    details: tripped.slice(1, 10).map(({ gate, message }) => `${gate}: ${message}.`),
  });
}
