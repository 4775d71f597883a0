/** What a rule saw. It has no severity: that is for `judge` to say. */
export interface Observation {
  readonly rule: string;
  readonly line: number;
  readonly message: string;
}

export type Problem = Omit<Observation, 'rule'>;
