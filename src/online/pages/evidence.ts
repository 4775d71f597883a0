import { describeMembership } from '../../core/comparison/membership.js';
import { describeVouching } from '../../core/evidence/evidence.js';
import type { Section } from './document.js';
import { OURS } from './entities.js';
import type { List, Row } from './list.js';
import type { RequestPageModel } from './model.js';
import { table } from './table.js';

export function evidenceSections({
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

export function membershipSections({ memberships = [] }: RequestPageModel): Section[] {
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
