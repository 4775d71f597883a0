import { shortened } from '../base/text.js';

export const MOST_PER_RULE = 20;
const LONGEST_MESSAGE = 800;

/** What a rule saw. It has no severity: that is for `judge` to say. */
export interface Observation {
  readonly rule: string;
  readonly line: number;
  readonly message: string;
}

export type Problem = Omit<Observation, 'rule'>;
/** Adds the `count`th problem of one rule in one entity, up to a limit. */
export function note(
  found: Observation[],
  rule: string,
  { line, message }: Problem,
  count: number,
): void {
  if (count <= MOST_PER_RULE)
    found.push({ rule, line, message: shortened(message, LONGEST_MESSAGE) });
  else if (count === MOST_PER_RULE + 1) {
    found.push({
      rule,
      line,
      message: `There are more like these; the first ${MOST_PER_RULE} are listed.`,
    });
  }
}
