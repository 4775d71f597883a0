import { byCodePoint, counted, visibleJson } from '../core/base/text.js';
import { DAY, formatTime } from '../core/base/time.js';
import type { Finding, Severity } from '../core/formats/findings.js';
import { FIXED_RULES } from '../online/validation/fixed-rules.js';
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

/** Warnings of a loss, or of one to come. A build lists a few of each, and counts more. */
const LOSSES: ReadonlySet<string> = new Set([
  'assertion-removed',
  'entity-expires-soon',
  'entity-held',
  'error-url-removed',
  'extension-removed',
  'faulty-part-removed',
  'key-authority-removed',
  'logo-removed',
  'logo-unreadable',
  'namespace-misspelt',
  'not-endorsed',
  'role-descriptor-removed',
  'scope-removed',
  'scope-shared',
]);
const MOST_LOSSES_LISTED = 10;

export interface RuleCount {
  readonly rule: string;
  readonly severity: Severity;
  readonly findings: number;
  readonly entities: number;
}

/** Errors first, and within a severity the rule that concerns most entities. */
export function countByRule(findings: readonly Finding[]): RuleCount[] {
  const groups = new Map<string, [Finding, ...Finding[]]>();
  for (const finding of findings) {
    const key = `${finding.severity} ${finding.rule}`;
    groups.get(key)?.push(finding) ?? groups.set(key, [finding]);
  }
  return [...groups.values()]
    .map((group) => ({
      rule: group[0].rule,
      severity: group[0].severity,
      findings: group.length,
      entities: new Set(group.map(({ entityID, file }) => entityID ?? file)).size,
    }))
    .sort(
      (a, b) =>
        ORDER.indexOf(a.severity) - ORDER.indexOf(b.severity) ||
        b.entities - a.entities ||
        byCodePoint(a.rule, b.rule),
    );
}

export function countLines(counts: readonly RuleCount[]): Line[] {
  const width = Math.max(0, ...counts.map(({ rule }) => rule.length));
  return counts.map(({ severity, rule, findings, entities }) => ({
    text: `${severity.padEnd(7)}  ${rule.padEnd(width)}  ${String(findings).padStart(5)} in ${counted(entities, 'entity')}`,
    tone: TONES[severity],
  }));
}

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
export function decisiveLines(
  findings: readonly Finding[],
  verbose: boolean | undefined,
  now = new Date(),
): Line[] {
  const losses = countByRule(
    findings.filter(({ severity, rule }) => severity === 'warning' && LOSSES.has(rule)),
  );
  const folded = verbose ? [] : losses.filter((count) => count.findings > MOST_LOSSES_LISTED);
  const isListed = ({ severity, rule }: Finding): boolean =>
    severity === 'error' ||
    DECISIONS.has(rule) ||
    (LOSSES.has(rule) && !folded.some((count) => count.rule === rule));
  // The errors of an import stop nothing: it is dropped.
  const dropped = new Set(findings.filter(({ rule }) => rule === 'entity-dropped').map(placeOf));
  return [
    ...findingLines(verbose ? findings : findings.filter(isListed)),
    ...countLines(folded),
    ...waiverLines(
      findings.filter((finding) => finding.severity === 'error' && !dropped.has(placeOf(finding))),
      now,
    ),
  ];
}

function placeOf({ entityID, file }: Finding): string {
  return `${entityID} ${file}`;
}

const TERM = 30 * DAY;
/** A waiver is accepted for these, but it is no way to get through a first day. */
const NEVER_OFFERED = ['key-compromised', 'takeover'];

/** Waivers, ready to paste, for those of a registry's errors that a waiver can lower. */
export function waiverLines(findings: readonly Finding[], now: Date): Line[] {
  const expires = formatTime(new Date(now.getTime() + TERM)).slice(0, 10);
  const waivers = new Set(
    findings
      .filter(
        ({ severity, rule }) =>
          severity === 'error' && !FIXED_RULES.has(rule) && !NEVER_OFFERED.includes(rule),
      )
      // These lines are not wrapped, so they must hold no white space that a registrant chose.
      .filter(({ entityID }) => entityID && !/\s/.test(entityID))
      .map(({ rule, entityID }) => {
        const name = /^[a-z][\w-]*$/.test(rule) ? rule : visibleJson(rule);
        return `  - { rule: ${name}, entityID: ${visibleJson(entityID)}, reason: Awaiting the registrant, expires: ${expires} }`;
      }),
  );
  if (waivers.size === 0) return [];
  return [
    'To publish these entities as they are for 30 days, weigh each error and add its line to fedsign.yaml:',
    ...['waivers:', ...waivers].map((text) => ({ text, whole: true })),
  ];
}
