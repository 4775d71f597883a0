import type { Configuration } from '../formats/configuration-types.js';
import type { Finding } from '../formats/findings.js';
import { RULES } from '../rules/catalogue.js';
import { type Catalogue, checkRuleNames } from '../rules/configured.js';
import type { Observation } from '../rules/rule.js';
import { judge, type Policy } from '../rules/severity.js';
import { OperatorModule } from './operator-module.js';

/** The built-in rules and the operator's own. A configuration that names any other rule is wrong. */
export async function catalogueOf(configuration: Configuration | undefined): Promise<Catalogue> {
  if (!configuration) return RULES;
  const { module } = configuration;
  const own = module === undefined ? [] : (await OperatorModule.load(module)).descriptions();
  const catalogue = new Map([...RULES, ...own.map((rule) => [rule.name, rule] as const)]);
  checkRuleNames(configuration, catalogue);
  return catalogue;
}

export function findingsOf(
  observations: readonly Observation[],
  about: { entityID: string | null; file: string },
  policy: Policy,
): Finding[] {
  const { entityID, file } = about;
  return observations.flatMap((observation) => {
    const verdict = judge(observation, entityID, policy);
    return verdict
      ? {
          rule: observation.rule,
          severity: verdict.severity,
          entityID,
          file,
          line: observation.line,
          message: verdict.message,
        }
      : [];
  });
}

export function isError({ severity }: Finding): boolean {
  return severity === 'error';
}
