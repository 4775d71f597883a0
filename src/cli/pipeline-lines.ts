// What `run` shows in common with `build` and `release`.

import { relative } from 'node:path';
import { FedsignError } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import { describeVouching } from '../core/evidence/evidence.js';
import type { Finding } from '../core/formats/findings.js';
import { mdqTreesOf, NEXT_FOLDER } from '../core/formats/release-layout.js';
import type { Released } from '../online/release/release.js';
import type { Built } from '../online/request/build.js';
import type { Outcome } from './command.js';
import { decisiveLines, tally } from './finding-lines.js';
import { labelled } from './review-lines.js';
import type { Line } from './terminal.js';

export function sourceLines(
  { findings, sources, request, evidence, createdAt }: Built,
  verbose: boolean | undefined,
): Line[] {
  return [
    ...decisiveLines(findings, verbose, new Date(createdAt)),
    ...sources.map(({ name, entities, dropped }) =>
      labelled(
        'Source',
        `${name}: ${counted(entities, 'entity')}${dropped > 0 ? `, ${dropped} dropped` : ''}`,
      ),
    ),
    ...evidence.map((one) =>
      labelled('Evidence', `${one.name}: ${describeVouching(one, new Date(createdAt))}`),
    ),
    labelled('Findings', `${tally(findings)}; see ${request}/index.html`),
  ];
}

/** A build that fails on its findings lists them all. Any other error is thrown on. */
export function stoppedByFindings(
  error: unknown,
  verbose: boolean | undefined,
  now: Date,
): Outcome {
  if (!(error instanceof FedsignError) || !error.data.findings) throw error;
  return {
    data: {},
    lines: decisiveLines(error.data.findings as Finding[], verbose, now),
    failure: error,
  };
}

export function releasedLines(released: Released): Line[] {
  const { id, current, validUntil, aggregates, parallel, pruned } = released;
  const place = relative('.', current).startsWith('..') ? current : relative('.', current);
  return [
    { text: `Released ${id}, valid until ${validUntil}`, tone: 'good' },
    ...aggregates.map((aggregate) => {
      const { name, entities } = aggregate;
      const expiry = aggregate.validUntil ? `, valid until ${aggregate.validUntil}` : '';
      return `  ${place}/${name}.xml: ${counted(entities, 'entity')}${expiry}`;
    }),
    ...mdqTreesOf(released).map((tree) => {
      const expiry = tree.validUntil ? `; the first expires at ${tree.validUntil}` : '';
      return `  ${place}/${tree.path}/: each entity of ${tree.aggregate}${expiry}`;
    }),
    ...(parallel ? [`  ${place}/${NEXT_FOLDER}/: the same, signed with the next key`] : []),
    ...(pruned.length > 0 ? [`Removed ${counted(pruned.length, 'old release')}`] : []),
  ];
}
