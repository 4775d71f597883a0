import { counted } from '../../core/base/text.js';
import { spokenCode } from '../../core/formats/request-code.js';
import { changesSection } from './changes.js';
import { historySections } from './chart.js';
import { pageMarkup, type Section } from './document.js';
import { entitiesSection } from './entities.js';
import { evidenceSections, membershipSections } from './evidence.js';
import { findingsSections } from './findings.js';
import { digits, type Html, html, moment } from './html.js';
import { keysSection } from './keys.js';
import { migrationsSection } from './migrations.js';
import type { PageSource, RequestPageModel } from './model.js';
import { aggregatesTable, refreshAdvice, tile, tiles } from './overview.js';
import { table } from './table.js';

/**
 * The operator's page for a request, findings included, in pieces. The same model gives the same bytes.
 *
 * @example
 * await writeFile('request/index.html', requestPage(model));
 */
export function requestPage(model: RequestPageModel): Iterable<string> {
  return pageMarkup({
    kind: 'Signing request',
    publisher: model.publisher,
    subtitle: html`Built on ${moment(model.createdAt)}. Not signed, and not for publication.`,
    overview: html`${tiles(model, problemsTile(model))}${warningsCard(model.warnings)}${codeCard(model.requestHash)}`,
    sections: [
      {
        id: 'aggregates',
        heading: 'Aggregates',
        lead: refreshAdvice(model),
        body: aggregatesTable(model, ({ name }) => `${name}.xml`),
      },
      sourcesSection(model.sources),
      ...evidenceSections(model),
      changesSection(model),
      ...membershipSections(model),
      ...findingsSections(model),
      migrationsSection(model),
      keysSection(model, 'The signer matches these to its own keys by their public key.'),
      ...historySections(model.history),
      entitiesSection(model),
    ],
    footer: html`<p>Request ${digits(model.requestHash)}</p>
<p>The online machine wrote this page. Sign on what <code>fedsign review</code> shows on the offline one.</p>`,
  });
}

/** In place of the key migrations, if there is anything to count. */
function problemsTile({ findings, sources }: RequestPageModel): Html | undefined {
  const errors = findings.filter(({ severity }) => severity === 'error').length;
  const dropped = sources.reduce((sum, source) => sum + source.dropped, 0);
  if (errors + dropped === 0) return undefined;
  return tile('Problems', counted(errors, 'error'), `${counted(dropped, 'entity')} dropped`);
}

function warningsCard(warnings: readonly string[]): Html | undefined {
  if (warnings.length === 0) return undefined;
  return html`<div class="card padded notice warn"><h2>Before you sign</h2>
<ul>${warnings.map((warning) => html`<li>${warning}</li>`)}</ul></div>`;
}

function codeCard(requestHash: string): Html {
  const parts = spokenCode(requestHash).split('  ');
  return html`<div class="card padded notice info"><h2>Request code</h2>
<p class="soft">Write it down for the ceremony. The signer asks for one part of it, and shows it only after the answer.</p>
<p class="spoken">${parts.map((part) => html`<code>${part}</code>  `)}</p></div>`;
}

function sourcesSection(sources: readonly PageSource[]): Section {
  const body = table(sources, [
    { label: 'Source', cell: ({ name }) => name },
    { label: 'Kind', cell: ({ kind }) => kind },
    { label: 'Entities', cell: ({ entities }) => entities },
    { label: 'Dropped', cell: ({ dropped }) => dropped },
    ...(sources.some(({ note }) => note)
      ? [{ label: 'Note', cell: ({ note }: PageSource) => note }]
      : []),
  ]);
  return { id: 'sources', heading: 'Sources', body };
}
