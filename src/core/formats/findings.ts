export type Severity = 'error' | 'warning' | 'repair';

/** One thing that a rule found, or one repair that was made. */
export interface Finding {
  readonly rule: string;
  readonly severity: Severity;
  /** Null if the file did not get as far as an entity. */
  readonly entityID: string | null;
  readonly file: string;
  readonly line: number;
  /** What is wrong and what to change, for the registrant. */
  readonly message: string;
}

export const PROFILES = ['default', 'strict', 'edugain', 'saml2int'] as const;
export type Profile = (typeof PROFILES)[number];

export type RuleLevel = 'error' | 'warning' | 'off';

export interface DatedLevel {
  readonly level: RuleLevel;
  /** A time, or a date, which means its first instant in UTC. Until then the rule only warns. */
  readonly from?: string;
}

/** Rule names, each with the severity that it has whatever the profile says. */
export type RuleOverrides = Readonly<Record<string, RuleLevel | DatedLevel>>;

/** One form for both ways of writing an override, and for none. */
export function datedLevelOf(override: RuleLevel | DatedLevel | undefined): Partial<DatedLevel> {
  return typeof override === 'object' ? override : { level: override };
}

/** Turns one rule's errors on one entity into warnings, for a time. */
export interface Waiver {
  readonly rule: string;
  readonly entityID: string;
  readonly reason: string;
  /** A time, or a date, which means its first instant in UTC. */
  readonly expires: string;
}

/** An entity attribute: any value of it, or only this one. */
export interface AttributePattern {
  readonly name: string;
  readonly value?: string;
}
