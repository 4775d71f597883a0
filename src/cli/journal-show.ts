import { UsageError } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import { parseTimeOrDate } from '../core/base/time.js';
import { spokenCode } from '../core/formats/request.js';
import type { ListedCeremony, ListedEntry, ListedEvidence } from '../signer/journal/listing.js';
import { defineCommand } from './command.js';
import { SIGNER } from './options.js';
import type { Line, Tone } from './terminal.js';

export const journalShow = defineCommand({
  usage: 'journal show',
  describe: 'List the ceremonies, refusals, restores and key events',
  options: {
    ...SIGNER,
    since: { type: 'string', describe: 'Leave out what is older than this date or time' },
  },
  examples: [
    ['journal show', 'Everything that this signer has done'],
    ['journal show --since 2027-01-01 --json', "This year's entries, for a program"],
  ],
  async run({ signer, since }, { observer }) {
    const { listJournal } = await import('../signer/journal/listing.js');
    const time = since === undefined ? undefined : parseTimeOrDate(since);
    if (since !== undefined && !time)
      throw new UsageError(
        'usage',
        `--since ${since} is not a time. Write it as 2027-06-01 or 2027-06-01T12:00:00Z.`,
      );
    const { entries } = listJournal({ signer, since: time, observer });
    const total = `${counted(entries.length, 'entry')}${time ? ` since ${since}` : ''}`;
    return {
      data: { entries },
      lines: [
        ...entries.flatMap(journalEntryLines),
        `${total}. The journal's chain and signatures are in order.`,
      ],
    };
  },
});

const TITLES: Readonly<Record<ListedEntry['event'], readonly [string, Tone]>> = {
  signed: ['Signed', 'good'],
  refused: ['Refused', 'bad'],
  restored: ['Restored the state', 'warn'],
  'key-generated': ['Generated a key', 'bold'],
  'key-imported': ['Imported a key', 'bold'],
  'certificate-rewrapped': ['Re-wrapped a key', 'bold'],
};

/** A label and its value. One without a value is left out. */
type Field = readonly [string, string | undefined];

function journalEntryLines(entry: ListedEntry): Line[] {
  const [title, tone] = TITLES[entry.event];
  const caveat = entry.covered ? '' : ' (not yet covered by a signature)';
  return [
    { text: `Entry ${entry.sequence}, ${inSeconds(entry.time)}: ${title}${caveat}`, tone },
    ...fieldsOf(entry).flatMap(([label, value]) => (value ? `  ${label.padEnd(12)}${value}` : [])),
    '',
  ];
}

function fieldsOf(entry: ListedEntry): Field[] {
  switch (entry.event) {
    case 'signed':
      return ceremonyFields(entry);
    case 'refused':
      return [...requestFields(entry.request), ['Error', entry.code], ['Because', entry.message]];
    case 'restored':
      return [
        ['From', `the release signed at ${inSeconds(entry.signedAt)}`],
        ...requestFields(entry.request),
        ['Reason', entry.reason],
      ];
    default:
      return [
        ['URI', entry.uri],
        ['Key', entry.keyFingerprint],
        ['Certificate', entry.certificateFingerprint],
        ['Subject', entry.subject],
        ['File', entry.out],
      ];
  }
}

function ceremonyFields(ceremony: ListedCeremony): Field[] {
  const { request, validUntil, confirmed, aggregates, approvals, accepted, notes, evidence } =
    ceremony;
  return [
    ...requestFields(request),
    ['Valid', `until ${inSeconds(validUntil)}`],
    ...aggregates.map(({ name, entities, added, removed }): Field => {
      const changes = added || removed ? `, ${added} added, ${removed} removed` : '';
      return ['Aggregate', `${name}: ${counted(entities, 'entity')}${changes}`];
    }),
    ...[...new Set(aggregates.map(({ key }) => key))].map((key): Field => ['Key', key]),
    ['Confirmed', confirmed === 'unattended' ? 'by nobody (unattended)' : confirmed],
    ...approvals.map(({ officer, key }): Field => ['Approved', `by ${officer} with ${key}`]),
    ...accepted.flatMap(({ gate, message, reason }): Field[] => [
      ['Accepted', `${gate}: ${message}`],
      ['Reason', reason],
    ]),
    ...evidence.map((document): Field => ['Evidence', describeEvidence(document)]),
    ...notes.map((note): Field => ['Note', note]),
  ];
}

/** The hash, which ends a release's ID, and the code, which the operator wrote down. */
function requestFields(hash: string | undefined): Field[] {
  const isHash = hash !== undefined && /^[0-9a-f]{64}$/.test(hash);
  return [
    ['Request', hash],
    ['Code', isHash ? spokenCode(hash) : undefined],
  ];
}

function describeEvidence(evidence: ListedEvidence): string {
  const { name, kind, signedBy, createdAt, validUntil, sha256 } = evidence;
  return [
    `${name} (${kind})`,
    `signed by ${signedBy.join(' and ')}`,
    createdAt && `made ${inSeconds(createdAt)}`,
    validUntil && `valid until ${inSeconds(validUntil)}`,
    `SHA-256 ${sha256}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** Not `formatTime`, which would throw at a time that has the right form and is no date. */
function inSeconds(time: string): string {
  return time.replace(/\.\d+Z$/, 'Z');
}
