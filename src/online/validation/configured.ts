import { UsageError } from '../../core/base/errors.js';
import { nearest } from '../../core/base/text.js';
import { parseTimeOrDate } from '../../core/base/time.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { datedLevelOf } from '../../core/formats/findings.js';
import { publicSuffixScopesOf } from '../../core/repairs/repair-settings.js';
import type { RuleContext, RuleDescription } from '../../core/rules/rule.js';
import { CHECKS, RULES } from '../checks/catalogue.js';
import { judge, type Policy } from './severity.js';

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
    collects:
      source.kind === 'registry' && configuration?.registration?.add === false ? true : undefined,
    publicSuffixScopes: publicSuffixScopesOf(configuration),
    skipped: unreportedChecks(configuration, source),
  };
}

/** Whatever the time: a rule with a date warns until then. */
function unreportedChecks(
  configuration: Configuration | undefined,
  source: Partial<Source>,
): string[] {
  const policy = policyOf(configuration, source, RULES, new Date(0));
  const profiles = [
    policy.profile,
    ...(configuration?.aggregates ?? []).flatMap(({ profile }) => profile ?? []),
  ];
  return CHECKS.map(({ name }) => name).filter(
    (rule) =>
      !profiles.some((profile) => judge({ rule, message: '' }, null, { ...policy, profile })),
  );
}

/** How the observations of one source are weighed. */
export function policyOf(
  configuration: Configuration | undefined,
  source: Partial<Source>,
  catalogue: Catalogue,
  now: Date,
): Policy {
  const profile = source.profile ?? configuration?.profile ?? 'default';
  // `check --profile` also arrives as the source's profile, and asks what an aggregate with that profile would take.
  const written = configuration?.sources.find(({ name }) => name === source.name)?.profile;
  const isHeldTo = source.kind === 'import' && profile === 'edugain' && written === profile;
  return {
    profile: isHeldTo ? 'default' : profile,
    heldTo: isHeldTo ? profile : undefined,
    kind: source.kind,
    rules: { ...configuration?.rules, ...source.rules },
    waivers: configuration?.waivers,
    catalogue,
    now,
  };
}

/** Throws `bad-configuration` if `rules` or `waivers` names a rule that does not exist, or lowers one that is fixed. */
export function checkRuleNames(configuration: Configuration, catalogue: Catalogue): void {
  const { rules, sources, waivers, file } = configuration;
  const fault = (problem: string): Error =>
    new UsageError('bad-configuration', `${file}: ${problem}.`);
  const overrides = [rules, ...sources.map((source) => source.rules ?? {})].flatMap((one) =>
    Object.entries(one),
  );
  for (const [name, override] of [
    ...overrides,
    ...waivers.map(({ rule }) => [rule, 'warning'] as const),
  ]) {
    const rule = catalogue.get(name);
    const { level, from } = datedLevelOf(override);
    if (!rule)
      throw fault(
        `there is no rule "${name}" (the nearest is "${nearest(name, catalogue.keys())}")`,
      );
    if (rule.fixed && (level !== 'error' || from !== undefined))
      throw fault(
        `the rule ${name} cannot be lowered or waived, because consumers would refuse the whole aggregate`,
      );
    if (from !== undefined && !parseTimeOrDate(from))
      throw fault(`the rule ${name} starts from ${from}, which is no date in the calendar`);
  }
}
