import { formatTime, parseTimeOrDate } from '../base/time.js';
import type { Profile, RuleOverrides, Severity, Waiver } from '../formats/findings.js';
import { RULES } from './catalogue.js';
import type { Observation, RuleDescription } from './rule.js';

export interface Policy {
  readonly profile: Profile;
  readonly rules?: RuleOverrides;
  readonly waivers?: readonly Waiver[];
  readonly now: Date;
  /** `RULES` together with an operator's own. */
  readonly catalogue?: ReadonlyMap<string, RuleDescription>;
}

export interface Verdict {
  readonly severity: Severity;
  readonly message: string;
}

function severityUnder(profile: Profile, { level, raisedBy }: RuleDescription): Severity {
  if (level === 'repair') return 'repair';
  return level === 'E' || (level === 'S' && profile === 'strict') || raisedBy?.includes(profile)
    ? 'error'
    : 'warning';
}

/** How much an observation weighs. Undefined if its rule is off. A rule that is in no catalogue counts as level E. */
export function judge(
  { rule, message }: Pick<Observation, 'rule' | 'message'>,
  entityID: string | null,
  { profile, rules, waivers, now, catalogue = RULES }: Policy,
): Verdict | undefined {
  const description = catalogue.get(rule);
  if (description?.fixed) return { severity: 'error', message };
  const override = rules && Object.hasOwn(rules, rule) ? rules[rule] : undefined;
  const severity = override ?? (description ? severityUnder(profile, description) : 'error');
  if (severity === 'off') return undefined;
  if (severity !== 'error') return { severity, message };
  for (const waiver of waivers ?? []) {
    const expires =
      waiver.rule === rule && waiver.entityID === entityID && parseTimeOrDate(waiver.expires);
    if (expires && now < expires) {
      return {
        severity: 'warning',
        message: `${message} (Waived until ${formatTime(expires)}: ${waiver.reason})`,
      };
    }
  }
  return { severity, message };
}
