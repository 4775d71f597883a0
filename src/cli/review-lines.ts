import { counted, shortened } from '../base/text.js';
import { describeDuration, formatTime, lengthOf } from '../base/time.js';
import type { Review } from '../ceremony/review.js';
import { changesTrust } from '../metadata/changes.js';
import type { Edition } from '../metadata/documents.js';
import { aggregateCounts, briefChangeLines, changeLines } from './change-lines.js';
import type { Line } from './terminal.js';

const LONGEST_NOTE = 600;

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

/** The changes come first and the verdict last, so that a long list cannot push a gate off the screen. */
export function reviewLines(review: Review, all: boolean | undefined): Line[] {
  const { changes, checks, lastSignedAt } = review;
  const trust = changes.filter(changesTrust);
  const having = (result: string): typeof checks =>
    checks.filter((check) => check.result === result);
  const counts = `${trust.length} move trust (${trust.filter(({ own }) => own).length} ours), ${changes.length - trust.length} other`;
  const skipped = having('skipped');
  return [
    ...(all
      ? changes.flatMap((change) => changeLines(change))
      : briefChangeLines(changes, !lastSignedAt)),
    ...(all ? membershipLines(review) : []),
    ...(changes.length > 0 ? [''] : []),
    labelled('Request', `${review.publisher}, made ${formatTime(review.createdAt)}`),
    validityLine(review),
    labelled('Entities', aggregateCounts(review.aggregates)),
    labelled(
      'Changes',
      lastSignedAt
        ? `${counts}, since ${formatTime(lastSignedAt)}`
        : `first ceremony: ${counted(changes.length, 'entity')}, all new`,
    ),
    ...review.keys.map(({ algorithm, fingerprint, signs }) =>
      labelled(
        'Key',
        `${algorithm} ${all ? fingerprint : fingerprint.slice(0, 32)} for ${signs.join(', ')}`,
      ),
    ),
    ...(review.approvals.length > 0
      ? [labelled('Approved', review.approvals.map(({ officer }) => officer).join(', '))]
      : []),
    ...(all
      ? checks.map(({ check, result, message }) =>
          labelled('Check', `${check} ${result}: ${message}`),
        )
      : [
          labelled(
            'Checks',
            `${having('pass').length} passed${skipped.length > 0 ? `, ${skipped.length} did not apply` : ''}`,
          ),
        ]),
    ...review.notes.map(
      (note): Line => ({ text: labelled('Note', shortened(note, LONGEST_NOTE)), tone: 'warn' }),
    ),
    ...having('warning').map(
      ({ check, message }): Line => ({
        text: labelled('Warning', `${check}: ${message}`),
        tone: 'warn',
      }),
    ),
    ...having('fail').map(
      ({ check, message }): Line => ({
        text: labelled('FAILED', `${check}: ${message}`),
        tone: 'bad',
      }),
    ),
    ...review.gates.map(
      ({ gate, message }): Line => ({
        text: labelled('GATE', shortened(`${gate}: ${message}`, LONGEST_NOTE)),
        tone: 'bad',
      }),
    ),
    codeLine(review.code),
  ];
}

/** Entities that enter or leave one aggregate while they stay in the federation. */
function membershipLines({ aggregates, changes }: Review): Line[] {
  const listed = new Set(
    changes.filter(({ change }) => change !== 'changed').map(({ entityID }) => entityID),
  );
  return aggregates.flatMap(({ name, added, removed }) => [
    ...added
      .filter((entityID) => !listed.has(entityID))
      .map((entityID) => `+ enters ${name}: ${entityID}`),
    ...removed
      .filter((entityID) => !listed.has(entityID))
      .map((entityID) => `- leaves ${name}: ${entityID}`),
  ]);
}
