import { counted } from '../core/base/text.js';
import { describeDuration, formatTime, lengthOf } from '../core/base/time.js';
import { type EntityChange, isSignificant, speaksForUsers } from '../core/entities/changes.js';
import type { Edition } from '../core/entities/documents.js';
import { field } from '../core/entities/places.js';
import { describeVouching } from '../core/evidence/evidence.js';
import { GATES } from '../core/gates/gate.js';
import type { Review } from '../signer/review/review.js';
import {
  aggregateCounts,
  briefChangeLines,
  changeLines,
  membershipLines,
  significantLines,
  unvouchedLines,
} from './change-lines.js';
import type { Line, Tone } from './terminal.js';

const ROWS = 24;
/** What is left of a screen of 80 by 24 after the rest of an ordinary review. */
const ROOM = 10;
const LEAST_ROOM = 5;
const MOST_NAMED = 5;
const LONGEST_NOTE = 1200;

export function labelled(label: string, text: string): string {
  return `${label.padEnd(9)} ${text}`;
}

export function validityLine({ createdAt, validUntil, cacheDuration }: Edition): string {
  const length = describeDuration(Date.parse(validUntil) - Date.parse(createdAt));
  return labelled(
    'Valid',
    `until ${formatTime(validUntil)} (${length}), refresh every ${describeDuration(lengthOf(cacheDuration))}`,
  );
}

export function codeLine(code: string): Line {
  return { text: labelled('Code', code), tone: 'bold' };
}

/**
 * What matters most comes last, next to the question: imports, then the request as a whole, then our own changes, then
 * whatever stops the ceremony. The code is not among these lines, since `sign` is about to ask for it.
 */
export function reviewLines(review: Review, all = false): Line[] {
  const { changes, memberships, unvouched, lastSignedAt } = review;
  if (all) {
    return paragraphs(
      [
        ...changes.flatMap((change) => changeLines(change, true)),
        ...membershipLines(memberships, true),
        ...unvouched.flatMap((one) => unvouchedLines(one, true)),
      ],
      [...summaryLines(review, true), ...reminderLines(changes), ...verdictLines(review, true)],
    );
  }
  // At a first ceremony every entity is new, and a screen cannot hold them.
  const ours = lastSignedAt ? changes.filter((change) => change.own && isSignificant(change)) : [];
  const others = changes.filter(
    (change) =>
      (lastSignedAt ? !change.own || !isSignificant(change) : true) &&
      (change.own || !change.vouchedBy || change.suspicions),
  );
  const ownLines = [
    ...membershipLines(
      memberships.filter(({ own }) => own),
      true,
    ),
    ...ours.flatMap(significantLines),
    // The gate's own line names the first few, and an acceptance covers them all.
    ...unvouched
      .filter(({ differences }) => differences.length > 0 || unvouched.length > 1)
      .flatMap((one) => unvouchedLines(one, false)),
  ];
  return paragraphs(
    [
      ...briefChangeLines(others, Math.max(ROOM - ownLines.length, LEAST_ROOM)),
      ...membershipLines(
        memberships.filter(({ own }) => !own),
        false,
      ),
    ],
    summaryLines(review, false),
    [...ownLines, ...(ownLines.length > ROWS ? reminderLines(ours) : [])],
    verdictLines(review, false),
  );
}

function paragraphs(...parts: Line[][]): Line[] {
  return parts
    .filter((lines) => lines.length > 0)
    .flatMap((lines, index) => (index > 0 ? ['', ...lines] : lines));
}

function summaryLines(review: Review, all: boolean): Line[] {
  const { checks, approvals } = review;
  const count = (result: string): number =>
    checks.filter((check) => check.result === result).length;
  return [
    labelled('Request', `${review.publisher}, made ${formatTime(review.createdAt)}`),
    validityLine(review),
    ...expiryLines(review),
    labelled('Entities', aggregateCounts(review.aggregates)),
    labelled('Changes', changeCounts(review)),
    ...evidenceLines(review),
    ...review.keys.map(({ algorithm, fingerprint, signs }) =>
      labelled(
        'Key',
        `${algorithm} ${all ? fingerprint : fingerprint.slice(0, 32)} for ${signs.join(', ')}`,
      ),
    ),
    ...(approvals.length > 0
      ? [labelled('Approved', approvals.map(({ officer }) => officer).join(', '))]
      : []),
    ...(all
      ? checks.map(({ check, result, message }) =>
          labelled('Check', `${check} ${result}: ${message}`),
        )
      : [
          labelled(
            'Checks',
            `${count('pass')} passed${count('skipped') > 0 ? `, ${count('skipped')} did not apply` : ''}`,
          ),
        ]),
    ...(all ? review.declared.map((key) => labelled('Declared', `compromised: ${key}`)) : []),
    ...review.notes.map(
      (note): Line => ({
        text: labelled('Note', all ? note : field(note, LONGEST_NOTE)),
        tone: 'warn',
      }),
    ),
  ];
}

function expiryLines({ earliestExpiry, createdAt, validUntil }: Review): Line[] {
  if (earliestExpiry === formatTime(validUntil)) return [];
  const length = describeDuration(Date.parse(earliestExpiry) - Date.parse(createdAt));
  return [labelled('Expiry', `the earliest may be at ${formatTime(earliestExpiry)} (${length})`)];
}

function changeCounts({ changes, lastSignedAt }: Review): string {
  if (!lastSignedAt) return `first ceremony: ${counted(changes.length, 'entity')}, all new`;
  const trust = changes.filter(isSignificant);
  return `${trust.length} ${trust.length === 1 ? 'moves' : 'move'} trust (${trust.filter(({ own }) => own).length} ours), ${changes.length - trust.length} other, since ${formatTime(lastSignedAt)}`;
}

function evidenceLines({ evidence, checks, gates, changes, createdAt }: Review): Line[] {
  const result = checks.find(({ check }) => check === 'evidence')?.result;
  const idle =
    result === 'warning' &&
    evidence.length === 0 &&
    !gates.some(({ gate }) => gate === 'unvouched');
  if (result === 'skipped' || idle)
    return [labelled('Evidence', "none is asked for: imports rest on the online side's word")];
  return evidence.map((one) => {
    const vouched = changes.filter(({ vouchedBy }) => vouchedBy === one.name).length;
    return labelled(
      'Evidence',
      `${one.name}: ${describeVouching(one, new Date(createdAt))}; vouches for ${counted(vouched, 'change')}`,
    );
  });
}

/** A long list could push the gravest change out of sight, so that one is named again at its end. */
function reminderLines(changes: readonly EntityChange[]): Line[] {
  const grave = changes
    .filter((change) => change.own && speaksForUsers(change))
    .map(({ entityID }) => field(entityID));
  const more = grave.length - MOST_NAMED;
  if (grave.length === 0) return [];
  return [
    {
      text: labelled(
        'Ours',
        `new keys or scopes for ${grave.slice(0, MOST_NAMED).join(', ')}${more > 0 ? ` and ${more} more` : ''}; see above`,
      ),
      tone: 'warn',
    },
  ];
}

function verdictLines({ checks, gates }: Review, all: boolean): Line[] {
  const having = (result: string, label: string, tone: Tone): Line[] =>
    checks
      .filter((check) => check.result === result)
      .map(({ check, message }) => ({ text: labelled(label, `${check}: ${message}`), tone }));
  const gateLines = GATES.flatMap((name) => {
    const messages = gates.filter(({ gate }) => gate === name).map(({ message }) => message);
    const more = all ? 0 : messages.length - MOST_NAMED;
    return more > 0
      ? [
          ...messages.slice(0, -more).map((message) => `${name}: ${message}`),
          `${name}: and ${more} more; --all lists them`,
        ]
      : messages.map((message) => `${name}: ${message}`);
  });
  return [
    ...having('warning', 'Warning', 'warn'),
    ...having('fail', 'FAILED', 'bad'),
    ...gateLines.map((text): Line => ({ text: labelled('GATE', text), tone: 'bad' })),
  ];
}
