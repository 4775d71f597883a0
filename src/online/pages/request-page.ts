import { counted } from '../../core/base/text.js';
import { describeMembership } from '../../core/comparison/membership.js';
import { describeVouching } from '../../core/evidence/evidence.js';
import { spokenCode } from '../../core/formats/request.js';
import { pageMarkup, type Section } from './document.js';
import { findingsSections } from './findings.js';
import { historySections } from './history.js';
import { digits, type Html, html, moment, table, tile } from './html.js';
import type { List, Row } from './list.js';
import type { PageSource, RequestPageModel } from './model.js';
import {
  aggregatesTable,
  changesSection,
  entitiesSection,
  keysSection,
  migrationsSection,
  OURS,
  refreshAdvice,
  tiles,
} from './sections.js';

function evidenceSections({
  evidence = [],
  unvouched = [],
  createdAt,
}: RequestPageModel): Section[] {
  const section = { id: 'evidence', heading: 'Evidence' };
  if (evidence.length === 0)
    return [
      {
        ...section,
        lead: "The request carries none, so the signer has only this machine's word for its entities.",
      },
    ];
  const body = table(evidence, [
    { label: 'Source', cell: ({ name }) => name },
    { label: 'Who vouches for it', cell: (one) => describeVouching(one, new Date(createdAt)) },
  ]);
  const sections: Section[] = [
    {
      ...section,
      lead: 'The signer checks each of these against the keys in its own configuration.',
      body,
    },
  ];
  if (unvouched.length === 0) return sections;
  const rows = unvouched.map(
    ({ entityID, setting, reason, differences }): Row => ({
      title: `${entityID ?? setting} ${reason}`,
      rows: differences.map(({ text }) => ({ title: text })),
    }),
  );
  const lead =
    'No evidence vouches for these. The signer will show them, and stop at the gate unvouched.';
  return [
    ...sections,
    { id: 'unvouched', heading: 'Unvouched', lead, list: listOf(rows, 'Search what is unvouched') },
  ];
}

function membershipSections({ memberships = [] }: RequestPageModel): Section[] {
  if (memberships.length === 0) return [];
  const rows = memberships.map(
    (one): Row => ({
      title: describeMembership(one),
      code: one.entityID,
      tags: one.own ? [OURS] : [],
    }),
  );
  const lead =
    'These entities enter or leave one aggregate. Consumers may grant access by the Name of its group.';
  return [
    {
      id: 'memberships',
      heading: 'Memberships',
      lead,
      list: listOf(rows, 'Search the memberships'),
    },
  ];
}

function listOf(rows: readonly Row[], searchLabel: string): List {
  return { noun: ['change', 'changes'], searchLabel, filters: [], shown: 8, rows };
}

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
        lead: refreshAdvice(model.cacheDuration),
        body: aggregatesTable(model, ({ name }) => `${name}.xml`),
      },
      sourcesSection(model.sources),
      ...evidenceSections(model),
      changesSection(model),
      ...membershipSections(model),
      ...findingsSections(model),
      migrationsSection(model.migrations),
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
