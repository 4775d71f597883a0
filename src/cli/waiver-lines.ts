import { visibleJson } from '../core/base/text.js';
import { DAY, formatTime } from '../core/base/time.js';
import type { Finding } from '../core/formats/findings.js';
import { FIXED_RULES } from '../online/validation/fixed-rules.js';
import type { Line } from './terminal.js';

const TERM = 30 * DAY;
/** A waiver is accepted for these, but it is no way to get through a first day. */
const NEVER_OFFERED = ['key-compromised', 'takeover'];

/** Waivers, ready to paste, for those of a registry's errors that a waiver can lower. */
export function waiverLines(findings: readonly Finding[], now: Date): Line[] {
  const expires = formatTime(new Date(now.getTime() + TERM)).slice(0, 10);
  const waivers = new Set(
    findings
      .filter(
        ({ severity, rule }) =>
          severity === 'error' && !FIXED_RULES.has(rule) && !NEVER_OFFERED.includes(rule),
      )
      // These lines are not wrapped, so they must hold no white space that a registrant chose.
      .filter(({ entityID }) => entityID && !/\s/.test(entityID))
      .map(({ rule, entityID }) => {
        const name = /^[a-z][\w-]*$/.test(rule) ? rule : visibleJson(rule);
        return `  - { rule: ${name}, entityID: ${visibleJson(entityID)}, reason: Awaiting the registrant, expires: ${expires} }`;
      }),
  );
  if (waivers.size === 0) return [];
  return [
    'To publish these entities as they are for 30 days, weigh each error and add its line to fedsign.yaml:',
    ...['waivers:', ...waivers].map((text) => ({ text, whole: true })),
  ];
}
