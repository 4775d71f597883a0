import { UsageError } from '../base/errors.js';
import { nearest } from '../base/text.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import type { RuleContext, RuleDescription } from './rule.js';
import type { Policy } from './severity.js';

export type Catalogue = ReadonlyMap<string, RuleDescription>;

/** What the repairs and checks need to know of a source. Apart from the members of `run`, it is plain JSON. */
export function ruleContextOf(
  configuration: Configuration | undefined,
  source: Partial<Source>,
  run: Pick<RuleContext, 'now' | 'validUntil' | 'isCompromised'>,
): RuleContext {
  return {
    now: run.now,
    validUntil: run.validUntil,
    isCompromised: run.isCompromised,
    kind: source.kind,
    registrars: source.registrars,
    publisher: configuration?.publisher,
    extensions: configuration?.extensions,
  };
}

/** How the observations of one source are weighed. */
export function policyOf(
  configuration: Configuration | undefined,
  source: Partial<Source>,
  catalogue: Catalogue,
  now: Date,
): Policy {
  return {
    profile: source.profile ?? configuration?.profile ?? 'default',
    rules: { ...configuration?.rules, ...source.rules },
    waivers: configuration?.waivers,
    catalogue,
    now,
  };
}

/** Throws `bad-configuration` if `rules` or `waivers` names a rule that does not exist, or lowers one that is fixed. */
export function checkRuleNames(configuration: Configuration, catalogue: Catalogue): void {
  const { rules, sources, waivers, file } = configuration;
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
}
