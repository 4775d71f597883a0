import { DAY } from '../../core/base/time.js';
import { durationSetting } from '../../core/formats/trust-policy.js';

/** How long before its end a document counts as about to expire, unless the operator says. */
export function defaultNotice(validity: number): number {
  return Math.min(3 * DAY, validity / 2);
}

export function givenNotice(warnBefore: string | undefined): number | undefined {
  return warnBefore ? durationSetting('--warn-before', warnBefore) : undefined;
}
