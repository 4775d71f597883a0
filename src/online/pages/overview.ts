import { describeDuration, lengthOf } from '../../core/base/time.js';
import { tallyOf } from './changes.js';
import { type Content, day, figure, type Html, hour, html } from './html.js';
import type { PageAggregate, PageModel } from './model.js';
import { type Column, table } from './table.js';

/** The four figures at the top of a page. */
export function tiles(model: PageModel, last?: Html): Html {
  const { validUntil, aggregates, changes, first } = model;
  const largest = aggregates.toSorted((a, b) => b.entities - a.entities)[0];
  return html`<dl class="tiles card">${[
    tile(
      'Valid until',
      day(validUntil),
      html`${hour(validUntil)} <span data-until="${validUntil}"></span>`,
    ),
    tile('Entities', figure(largest?.entities ?? 0), largest && `in ${largest.name}.xml`),
    first
      ? tile('Changes', 'First release', 'nothing to compare with')
      : tile('Changes', figure(changes.length), tallyOf(changes) || 'since the last release'),
    last ?? tile('Key migrations', figure(model.migrations.length), 'under way'),
  ]}</dl>`;
}

export function refreshAdvice({ cacheDuration }: PageModel): string {
  return `Consumers are asked to refresh within ${describeDuration(lengthOf(cacheDuration))}. `;
}

export function tile(label: string, value: string, note: Content): Html {
  return html`<div><dt>${label}</dt><dd class="value">${value}</dd><dd>${note}</dd></div>`;
}

/** A row to an aggregate, named by `name` and ending in the `more` columns. */
export function aggregatesTable(
  model: PageModel,
  name: (aggregate: PageAggregate) => Content,
  more: readonly Column<PageAggregate>[] = [],
): Html {
  const changed: Column<PageAggregate>[] = [
    { label: 'Added', cell: ({ added }) => added },
    { label: 'Removed', cell: ({ removed }) => removed },
  ];
  return table(model.aggregates, [
    { label: 'Aggregate', cell: name },
    { label: 'Entities', cell: ({ entities }) => entities },
    ...(model.first ? [] : changed),
    {
      label: 'Signing key',
      cell: ({ keyFingerprint }) => html`<code>${keyFingerprint.slice(0, 8)}…</code>`,
    },
    ...more,
  ]);
}
