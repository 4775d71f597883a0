import { byCodePoint } from '../../core/base/text.js';
import { describeDuration, lengthOf } from '../../core/base/time.js';
import { type EntityChange, isSignificant } from '../../core/entities/changes.js';
import { type Holder, ROLE_NAMES } from '../../core/entities/entity.js';
import { TRUST_FOLDER } from '../../core/formats/release.js';
import type { Migration, MigrationStage } from '../migrations/migration-advice.js';
import type { Section } from './document.js';
import {
  type Column,
  type Content,
  day,
  digits,
  figure,
  fileLink,
  type Html,
  hour,
  html,
  moment,
  table,
  tile,
} from './html.js';
import type { List, Row, Tag } from './list.js';
import type { PageAggregate, PageCertificate, PageEntity, PageModel } from './model.js';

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

export function refreshAdvice(cacheDuration: string): string {
  return `Consumers are asked to refresh within ${describeDuration(lengthOf(cacheDuration))}. `;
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

/** The federation's own keys, and the rollover if one is planned. */
export function keysSection({ certificates, rollover }: PageModel, lead: Content): Section {
  const notice =
    rollover &&
    html`<div class="card padded notice info"><h3>Flag Day: ${moment(rollover.flagDay)}</h3>
<p>From that time, metadata is signed with this key. Consumers must trust it by then.</p>
<p>${digits(rollover.keyFingerprint)}</p></div>`;
  return {
    id: 'keys',
    heading: 'Signing keys',
    lead,
    body: html`${notice}${certificates.map(certificateCard)}`,
  };
}

function certificateCard(certificate: PageCertificate): Html {
  const { purpose, file } = certificate;
  const name = file?.replace(new RegExp(`^${TRUST_FOLDER}/`), '');
  return html`<div class="card padded"><div class="heading"><h3>${purpose.replace(/^./, (first) => first.toUpperCase())}</h3>
${name && fileLink(`${TRUST_FOLDER}/${name}`, name)}</div><dl class="facts">
<dt>Key SHA-256</dt><dd class="key">${digits(certificate.keyFingerprint)}</dd>
<dt>Certificate SHA-256</dt><dd>${digits(certificate.certificateFingerprint)}</dd>
<dt>Certificate SHA-1</dt><dd>${digits(certificate.certificateSha1)}</dd>
<dt>Certificate</dt><dd><bdi>${certificate.subject}</bdi>
<span class="soft">· ${certificate.algorithm} · ${day(certificate.notBefore)} to ${day(certificate.notAfter)}</span></dd>
</dl></div>`;
}

export const OURS: Tag = { tone: 'info', text: 'registered here' };

export function entitiesSection({ entities, publisher }: PageModel): Section {
  return {
    id: 'entities',
    heading: 'Entities',
    list: {
      noun: ['entity', 'entities'],
      searchLabel: 'Search name, entityID, registrar',
      filters: ['IdP', 'SP', OURS.text],
      shown: 15,
      rows: entityRows(entities, publisher),
    },
  };
}

function* entityRows(entities: Iterable<PageEntity>, publisher: string): Generator<Row> {
  for (const entity of entities) {
    const own = entity.registrar === publisher;
    const { title, code } = titleOf(entity);
    const tags = roleTags(entity.roles);
    if (own) tags.unshift(OURS);
    yield { title, code, aside: own ? undefined : entity.registrar, tags };
  }
}

/** A name never stands without its entityID, because anyone can choose any name. */
function titleOf({
  entityID,
  name,
}: Pick<PageEntity, 'entityID' | 'name'>): Pick<Row, 'title' | 'code'> {
  const words = name?.replace(/[ \t\r\n]{2,}|[\t\r\n]/g, ' ').trim();
  return words ? { title: words, code: entityID } : { title: entityID };
}

function roleTags(roles: readonly Holder[]): Tag[] {
  return roles.map((role) => ({ tone: 'plain', text: ROLE_NAMES[role] }));
}

const KINDS = ['added', 'removed', 'changed'] as const;
const TONES = { added: 'good', removed: 'bad', changed: 'plain' } as const;
const TRUST: Tag = { tone: 'warn', text: 'trust changed' };

/** "2 added, 1 changed". */
function tallyOf(changes: readonly EntityChange[]): string {
  return KINDS.flatMap((kind) => {
    const count = changes.filter(({ change }) => change === kind).length;
    return count > 0 ? [`${figure(count)}\u00a0${kind}`] : [];
  }).join(', ');
}

export function changesSection({ first, changes }: PageModel): Section {
  const section = { id: 'changes', heading: 'Changes' };
  if (first) return { ...section, lead: 'There is no earlier release to compare with.' };
  if (changes.length === 0)
    return { ...section, lead: 'No entity has changed since the last release.' };
  const list: List = {
    noun: ['change', 'changes'],
    searchLabel: 'Search the changes',
    filters: [TRUST.text, 'added', 'removed'],
    shown: 8,
    rows: changeRows(changes),
  };
  const lead = `${tallyOf(changes)} since the last release. Those that affect trust come first, starting with the entities registered here.`;
  return { ...section, lead, list };
}

/** The changes are ranked already, as they are on the terminal. */
function* changeRows(changes: readonly EntityChange[]): Generator<Row> {
  for (const entity of changes) {
    const kind =
      entity.change === 'changed' && isSignificant(entity)
        ? TRUST
        : { tone: TONES[entity.change], text: entity.change };
    yield {
      ...titleOf(entity),
      aside: entity.own ? undefined : entity.registrar,
      tags: [...(entity.own ? [OURS] : []), ...roleTags(entity.roles), kind],
      rows: entity.differences.map(({ text }) => ({ title: text })),
    };
  }
}

const STAGES: Readonly<Record<MigrationStage, Tag>> = {
  'new-key-propagating': { tone: 'warn', text: 'new key propagating' },
  'ready-to-switch': { tone: 'good', text: 'ready to switch' },
  'old-key-withdrawing': { tone: 'warn', text: 'old key withdrawing' },
  'both-published': { tone: 'warn', text: 'both keys published' },
  'keep-old-private-key': { tone: 'warn', text: 'keep the old private key' },
  'retire-old-private-key': { tone: 'good', text: 'retire the old private key' },
};

export function migrationsSection(migrations: readonly Migration[]): Section {
  const section = { id: 'migrations', heading: 'Key migrations' };
  if (migrations.length === 0) return { ...section, lead: 'No entity is changing a key.' };
  const list: List = {
    noun: ['migration', 'migrations'],
    searchLabel: 'Search entityID, fingerprint',
    filters: ['signing', 'encryption'],
    shown: 5,
    rows: migrations
      .toSorted((a, b) => Number(b.own) - Number(a.own) || byCodePoint(a.entityID, b.entityID))
      .map(migrationRow),
  };
  return {
    ...section,
    lead: 'Entities that are changing a key, and the next step for each.',
    list,
  };
}

function migrationRow(migration: Migration): Row {
  const { entityID, own, roles, use, stage, changedAt, probably, certainly } = migration;
  return {
    title: entityID,
    tags: [...(own ? [OURS] : []), ...roleTags(roles), { tone: 'plain', text: use }, STAGES[stage]],
    rows: [
      { title: migration.nextStep },
      {
        title: `Changed on ${moment(changedAt)}. Consumers probably have it by ${moment(probably)}, and certainly by ${moment(certainly)}.`,
      },
      ...migration.oldKeys.map((code) => ({ title: 'Old key', code })),
      ...migration.newKeys.map((code) => ({ title: 'New key', code })),
    ],
  };
}
