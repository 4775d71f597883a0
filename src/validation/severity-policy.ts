import { UsageError } from '../base/errors.js';
import { nearest } from '../base/text.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Finding, Profile } from '../formats/findings.js';
import { RULES } from '../rules/catalogue.js';
import type { Observation, RuleDescription } from '../rules/rule.js';
import { judge, type Policy } from '../rules/severity.js';
import type { SourceSettings } from './check-batch.js';
import { OperatorModule } from './operator-module.js';

export type Catalogue = ReadonlyMap<string, RuleDescription>;

/** The built-in rules and the operator's own. A configuration that names any other rule is wrong. */
export async function catalogueOf(configuration: Configuration | undefined): Promise<Catalogue> {
  if (!configuration) return RULES;
  const { module, rules, sources, waivers, file } = configuration;
  const own = module === undefined ? [] : (await OperatorModule.load(module)).descriptions();
  const catalogue = new Map([...RULES, ...own.map((rule) => [rule.name, rule] as const)]);
  const settings = [rules, ...sources.map((source) => source.rules ?? {})].flatMap(Object.entries);
  for (const [name, severity] of [...settings, ...waivers.map(({ rule }) => [rule, 'waived'])]) {
    const rule = catalogue.get(name);
    if (!rule) {
      throw new UsageError(
        'bad-configuration',
        `${file}: there is no rule "${name}" (the nearest is "${nearest(name, catalogue.keys())}").`,
      );
    }
    if (rule.fixed && severity !== 'error') {
      throw new UsageError(
        'bad-configuration',
        `${file}: the rule ${name} cannot be lowered or waived, because consumers would refuse the whole aggregate.`,
      );
    }
  }
  return catalogue;
}

export function policyFor(
  source: SourceSettings,
  configuration: Configuration | undefined,
  catalogue: Catalogue,
  now: Date,
): Policy {
  const profile: Profile = source.profile ?? configuration?.profile ?? 'default';
  return {
    profile,
    rules: { ...configuration?.rules, ...source.rules },
    waivers: configuration?.waivers,
    catalogue,
    now,
  };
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
