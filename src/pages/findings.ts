import { byCodePoint, counted } from '../base/text.js';
import type { Severity } from '../formats/findings.js';
import type { Section } from './document.js';
import { OURS } from './entities.js';
import type { List, Row, Tag, Tone } from './list.js';
import type { PageFinding, RequestPageModel } from './model.js';

const SEVERITIES: readonly Severity[] = ['error', 'warning', 'repair'];
const TONES: Readonly<Record<Severity, Tone>> = { error: 'bad', warning: 'warn', repair: 'plain' };

interface Group {
  readonly name: string;
  readonly findings: readonly PageFinding[];
  /** In the order of SEVERITIES. */
  readonly counts: readonly number[];
}

/** Findings under whoever can put them right: each of our own entities, then each other registrar. */
export function findingsSection({ findings, publisher }: RequestPageModel): Section {
  const section = { id: 'findings', heading: 'Findings' };
  if (findings.length === 0) return { ...section, lead: 'The checks found nothing.' };
  const totals = countTags(groupOf('', findings)).map(({ text }) => text);
  const list: List = {
    noun: ['registrant', 'registrants'],
    searchLabel: 'Search by entityID, rule or message',
    filters: SEVERITIES,
    shown: 10,
    rows: registrantRows(findings, publisher),
  };
  const lead = `${totals.join(', ')}. Entities registered here stand alone; imported ones are under their registrar. The public page shows none of this.`;
  return { ...section, lead, list };
}

function* registrantRows(findings: readonly PageFinding[], publisher: string): Generator<Row> {
  const registrars = groupsOf(findings, ({ registrar }) => registrar ?? 'No registrar named');
  yield* entityRows(registrars.find(({ name }) => name === publisher)?.findings ?? [], [OURS]);
  for (const group of registrars) {
    if (group.name === publisher) continue;
    const aside = counted(new Set(group.findings.map(subjectOf)).size, 'entity');
    yield { title: group.name, aside, tags: countTags(group), rows: entityRows(group.findings, []) };
  }
}

function* entityRows(findings: readonly PageFinding[], tags: readonly Tag[]): Generator<Row> {
  for (const group of groupsOf(findings, subjectOf)) {
    const rows = group.findings
      .toSorted((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity))
      .map(({ message, rule, severity, line }) => ({
        title: message,
        code: rule,
        aside: line > 0 ? `line ${line}` : undefined,
        tags: [{ tone: TONES[severity], text: severity }],
      }));
    const files = [...new Set(group.findings.map(({ file }) => file))].join(', ');
    yield {
      title: group.name,
      code: files === group.name ? undefined : files,
      tags: [...tags, ...countTags(group)],
      rows,
    };
  }
}

function subjectOf({ entityID, file }: PageFinding): string {
  return entityID ?? file;
}

/** The group with most errors comes first, then the one with most warnings. */
function groupsOf(findings: readonly PageFinding[], nameOf: (finding: PageFinding) => string): Group[] {
  const members = new Map<string, PageFinding[]>();
  for (const finding of findings) {
    const name = nameOf(finding);
    members.get(name)?.push(finding) ?? members.set(name, [finding]);
  }
  const more = (a: Group, b: Group, index: number): number => (b.counts[index] ?? 0) - (a.counts[index] ?? 0);
  return [...members]
    .map(([name, group]) => groupOf(name, group))
    .sort((a, b) => more(a, b, 0) || more(a, b, 1) || byCodePoint(a.name, b.name));
}

function groupOf(name: string, findings: readonly PageFinding[]): Group {
  const counts = SEVERITIES.map((wanted) =>
    findings.reduce((sum, { severity }) => sum + Number(severity === wanted), 0),
  );
  return { name, findings, counts };
}

function countTags({ counts }: Group): Tag[] {
  return SEVERITIES.flatMap((severity, index) => {
    const count = counts[index];
    return count ? [{ tone: TONES[severity], text: counted(count, severity) }] : [];
  });
}
