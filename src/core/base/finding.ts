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
