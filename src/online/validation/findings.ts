import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import type { Observation } from '../../core/rules/rule.js';
import { RULES } from '../checks/catalogue.js';
import { type Catalogue, checkRuleNames } from './configured.js';
import type { OperatorModule } from './operator-module.js';
import { judge, type Policy } from './severity.js';

/** The built-in rules and the operator's own. A configuration that names any other rule is wrong. */
export function catalogueOf(
  configuration: Configuration | undefined,
  module: OperatorModule | undefined,
): Catalogue {
  const own = module?.descriptions() ?? [];
  const catalogue = new Map(RULES);
  for (const rule of own) if (!RULES.get(rule.name)?.fixed) catalogue.set(rule.name, rule);
  if (configuration) checkRuleNames(configuration, catalogue);
  return catalogue;
}

/** What some observations are about. Their lines count from `linesBefore` in the file. */
export interface Subject {
  readonly entityID: string | null;
  readonly file: string;
  readonly linesBefore?: number;
}

/** Gives each observation its severity, and leaves out those whose rule is off. */
export function findingsOf(
  observations: readonly Observation[],
  { entityID, file, linesBefore = 0 }: Subject,
  policy: Policy,
): Finding[] {
  const findings: Finding[] = [];
  for (const observation of observations) {
    const verdict = judge(observation, entityID, policy);
    if (!verdict) continue;
    const { severity, message } = verdict;
    const line = observation.line + linesBefore;
    findings.push({ rule: observation.rule, severity, entityID, file, line, message });
  }
  return findings;
}

export function isError({ severity }: Finding): boolean {
  return severity === 'error';
}
