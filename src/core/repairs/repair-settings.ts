import { byCodePoint } from '../base/text.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import { datedLevelOf, type RuleOverrides } from '../formats/findings.js';
import type { RepairSettings } from '../rules/rule.js';
import { MAX_LOGO_LENGTH } from './links.js';
import { REPAIRS } from './repair.js';
import { TOLERABLE_RULES, type Tolerance } from './tolerance.js';

export function repairSettingsOf(
  configuration: Configuration | undefined,
  source: Partial<Source>,
): RepairSettings {
  const { kind } = source;
  const rules = { ...configuration?.rules, ...source.rules };
  const off = REPAIRS.filter(({ name, optional }) => {
    const { level, from } = datedLevelOf(rules[name]);
    return optional && level === 'off' && from === undefined;
  }).map(({ name }) => name);
  const { add = true, policy = {} } =
    kind === 'registry' ? (configuration?.registration ?? {}) : {};
  if (!add) off.push('registration-added');
  const imported = kind === 'import' ? configuration : undefined;
  return {
    kind,
    publisher: configuration?.publisher,
    extensions: unlessEmpty(configuration?.extensions),
    denyAttributes: source.denyAttributes,
    off: unlessEmpty([...new Set(off)].sort(byCodePoint)),
    registrationPolicy: add && Object.keys(policy).length > 0 ? policy : undefined,
    maxLogoLength:
      configuration?.maxLogoLength === MAX_LOGO_LENGTH ? undefined : configuration?.maxLogoLength,
    publicSuffixScopes: publicSuffixScopesOf(imported),
    tolerated: imported && unlessEmpty(tolerancesOf(imported, rules)),
  };
}

export function publicSuffixScopesOf(
  configuration: Configuration | undefined,
): readonly string[] | undefined {
  return unlessEmpty(configuration?.publicSuffixScopes?.map((suffix) => suffix.toLowerCase()));
}

/** Dates play no part, since a repair may not depend on the clock. Past its date, the fault is an error again. */
function tolerancesOf({ waivers }: Configuration, rules: RuleOverrides): Tolerance[] {
  return TOLERABLE_RULES.flatMap((rule): Tolerance[] => {
    const { level = 'error', from } = datedLevelOf(rules[rule]);
    if (level !== 'error' || from !== undefined) return [{ rule }];
    const waived = new Set(
      waivers.filter((waiver) => waiver.rule === rule).map(({ entityID }) => entityID),
    );
    return [...waived].sort(byCodePoint).map((entityID) => ({ rule, entityID }));
  });
}

function unlessEmpty<T>(items: readonly T[] | undefined): readonly T[] | undefined {
  return items?.length ? items : undefined;
}
