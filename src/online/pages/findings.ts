import { byCodePoint, counted } from '../../core/base/text.js';
import type { Severity } from '../../core/formats/findings.js';
import type { Section } from './document.js';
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

/** Findings under whoever can put them right: our own by entity, and the others by registrar. */
export function findingsSections({ findings, publisher }: RequestPageModel): Section[] {
  const own = findings.filter(({ registrar }) => registrar === publisher);
  const others = findings.filter(({ registrar }) => registrar !== publisher);
  const sections: Section[] = [
    {
      id: 'findings',
      heading: 'Findings',
      lead: `${totalsOf(own) || 'None'} in the entities registered here. The public page shows no findings.`,
      list: own.length > 0 ? listOf(['entity', 'entities'], entityRows(own)) : undefined,
    },
  ];
  if (others.length === 0) return sections;
  const lead = `${totalsOf(others)} in other entities, by registrar.`;
  const list = listOf(['registrar', 'registrars'], registrarRows(others));
  return [...sections, { id: 'imported-findings', heading: 'Findings in imports', lead, list }];
}

function totalsOf(findings: readonly PageFinding[]): string {
  return countTags(groupOf('', findings))
    .map(({ text }) => text)
    .join(', ');
}

function listOf(noun: List['noun'], rows: Iterable<Row>): List {
  return {
    noun,
    searchLabel: 'Search entityID, rule, message',
    filters: SEVERITIES,
    shown: 8,
    rows,
  };
}

function* registrarRows(findings: readonly PageFinding[]): Generator<Row> {
  for (const group of groupsOf(findings, ({ registrar }) => registrar ?? 'No registrar named')) {
    const aside = counted(new Set(group.findings.map(subjectOf)).size, 'entity');
    yield { title: group.name, aside, tags: countTags(group), rows: entityRows(group.findings) };
  }
}

function* entityRows(findings: readonly PageFinding[]): Generator<Row> {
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
      tags: countTags(group),
      rows,
    };
  }
}

function subjectOf({ entityID, file }: PageFinding): string {
  return entityID ?? file;
}

/** The group with most errors comes first, then the one with most warnings. */
function groupsOf(
  findings: readonly PageFinding[],
  nameOf: (finding: PageFinding) => string,
): Group[] {
  const members = new Map<string, PageFinding[]>();
  for (const finding of findings) {
    const name = nameOf(finding);
    members.get(name)?.push(finding) ?? members.set(name, [finding]);
  }
  const more = (a: Group, b: Group, index: number): number =>
    (b.counts[index] ?? 0) - (a.counts[index] ?? 0);
  return [...members]
    .map(([name, group]) => groupOf(name, group))
    .sort((a, b) => more(a, b, 0) || more(a, b, 1) || byCodePoint(a.name, b.name));
}

function groupOf(name: string, findings: readonly PageFinding[]): Group {
  const counts = SEVERITIES.map(() => 0);
  for (const { severity } of findings) (counts[SEVERITIES.indexOf(severity)] as number)++;
  return { name, findings, counts };
}

function countTags({ counts }: Group): Tag[] {
  return SEVERITIES.filter((_, index) => counts[index]).map((severity) => ({
    tone: TONES[severity],
    text: counted(counts[SEVERITIES.indexOf(severity)] ?? 0, severity, `${severity}s`),
  }));
}
