/** The two times that a rule may depend on. */
export interface RunTimes {
  readonly now: Date;
  /** When our aggregate expires. */
  readonly validUntil?: Date;
}

/**
 * The runs in which an entity's observations would be the same, as plain JSON, in milliseconds since 1970.
 * A bound that is absent does not bind.
 */
export interface TimeBounds {
  holdsFrom?: number;
  /** The earliest `now` at which the observations could differ. */
  holdsUntil?: number;
  /** Our `validUntil` must be later than this. */
  validUntilAfter?: number;
  /** Our `validUntil` must be absent, or no later than this. */
  validUntilAtMost?: number;
}

/** Whether observations that were made within these bounds would be made again in this run. */
export function stillHolds(bounds: TimeBounds, { now, validUntil }: RunTimes): boolean {
  const ours = validUntil?.getTime() ?? -Infinity;
  return (
    now.getTime() >= (bounds.holdsFrom ?? -Infinity) &&
    now.getTime() < (bounds.holdsUntil ?? Infinity) &&
    (bounds.validUntilAfter === undefined || ours > bounds.validUntilAfter) &&
    ours <= (bounds.validUntilAtMost ?? Infinity)
  );
}

/** Answers a rule's questions about time without telling it the time, and narrows `bounds` to where the answers stay true. */
export class Clock {
  readonly #times: RunTimes;
  readonly #bounds: TimeBounds;

  constructor(times: RunTimes, bounds: TimeBounds = {}) {
    this.#times = times;
    this.#bounds = bounds;
  }

  /** Whether it is `time` or later, or will be within `margin` milliseconds. */
  hasReached(time: Date, margin = 0): boolean {
    const instant = time.getTime() - margin;
    const bounds = this.#bounds;
    const reached = this.#times.now.getTime() >= instant;
    if (reached) bounds.holdsFrom = Math.max(bounds.holdsFrom ?? instant, instant);
    else bounds.holdsUntil = Math.min(bounds.holdsUntil ?? instant, instant);
    return reached;
  }

  /** Whether our aggregate is valid for longer than until `time`. */
  aggregateOutlasts(time: Date): boolean {
    const instant = time.getTime();
    const bounds = this.#bounds;
    const outlasts = (this.#times.validUntil?.getTime() ?? -Infinity) > instant;
    if (outlasts) bounds.validUntilAfter = Math.max(bounds.validUntilAfter ?? instant, instant);
    else bounds.validUntilAtMost = Math.min(bounds.validUntilAtMost ?? instant, instant);
    return outlasts;
  }
}
