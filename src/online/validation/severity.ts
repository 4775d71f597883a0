import { formatTime, parseTimeOrDate } from '../../core/base/time.js';
import {
  datedLevelOf,
  type Profile,
  type RuleOverrides,
  type Severity,
  type Waiver,
} from '../../core/formats/findings.js';
import type { Observation, RuleDescription } from '../../core/rules/rule.js';
import { RULES } from '../checks/catalogue.js';

export interface Policy {
  readonly profile: Profile;
  /** A profile whose demands an import must meet, though we do not publish it under that profile. */
  readonly heldTo?: Profile;
  /** Absent for `check` with no configuration. */
  readonly kind?: 'registry' | 'import';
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

function severityOf(rule: RuleDescription, { profile, heldTo, kind }: Policy): Severity | 'off' {
  const { level, raisedBy = [], advisedBy = [] } = rule;
  if (level === 'repair') return level;
  const isRaised =
    raisedBy.includes(profile) || (heldTo && !rule.exportsOnly && raisedBy.includes(heldTo));
  if (level === 'E' || (level === 'S' && profile === 'strict') || isRaised) return 'error';
  if (rule.ownOnly && kind === 'import') return 'off';
  return level === 'off' && !advisedBy.includes(profile) ? 'off' : 'warning';
}

/** How much an observation weighs. Undefined if its rule is off. A rule that is in no catalogue counts as level E. */
export function judge(
  { rule, message }: Pick<Observation, 'rule' | 'message'>,
  entityID: string | null,
  policy: Policy,
): Verdict | undefined {
  const { rules, waivers, now, catalogue = RULES } = policy;
  const description = catalogue.get(rule);
  if (description?.fixed) return { severity: 'error', message };
  const { level, from } = datedLevelOf(
    rules && Object.hasOwn(rules, rule) ? rules[rule] : undefined,
  );
  const start = from === undefined ? undefined : parseTimeOrDate(from);
  if (start && now < start) {
    const notice = level === 'error' ? ` (An error from ${formatTime(start)}.)` : '';
    return { severity: 'warning', message: message + notice };
  }
  const severity = level ?? (description ? severityOf(description, policy) : 'error');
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
