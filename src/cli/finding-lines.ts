import { counted } from '../base/text.js';
import type { Finding, Severity } from '../formats/findings.js';
import type { Line, Tone } from './terminal.js';

const TONES: Readonly<Record<Severity, Tone>> = { error: 'bad', warning: 'warn', repair: 'dim' };
const ORDER: readonly Severity[] = ['error', 'warning', 'repair'];
/** Warnings that say what was or was not published, which a build never folds into a count. */
const DECISIONS: ReadonlySet<string> = new Set([
  'entity-dropped',
  'duplicate-settled',
  'compromised-key-removed',
  'source-expires-early',
  'waiver-expired',
]);

/** Findings under the entity that they are about, errors first. */
export function findingLines(findings: readonly Finding[]): Line[] {
  const groups = new Map<string, Finding[]>();
  for (const finding of findings) {
    const heading = finding.entityID || finding.file;
    groups.get(heading)?.push(finding) ?? groups.set(heading, [finding]);
  }
  return [...groups].flatMap(([heading, group]): Line[] => [
    { text: `- ${heading}`, tone: 'bold' },
    ...group
      .sort((a, b) => ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity) || a.line - b.line)
      .map(({ file, line, severity, rule, message }) => ({
        text: `  ${file}:${line}: ${severity} ${rule}: ${message}`,
        tone: TONES[severity],
      })),
  ]);
}

export function tally(findings: readonly Finding[]): string {
  return ORDER.map((severity) =>
    counted(findings.filter((finding) => finding.severity === severity).length, severity),
  ).join(', ');
}

/** For a build, where advice on thousands of imports would bury what matters. */
export function decisiveLines(findings: readonly Finding[], verbose: boolean | undefined): Line[] {
  return findingLines(
    verbose
      ? findings
      : findings.filter(({ severity, rule }) => severity === 'error' || DECISIONS.has(rule)),
  );
}
