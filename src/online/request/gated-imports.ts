import type { Assessment } from '../../core/assessment.js';
import type { Finding } from '../../core/formats/findings.js';
import { RULES } from '../checks/catalogue.js';
import type { Accepted, AcceptedEntity } from '../validation/accept.js';
import { policyOf } from '../validation/configured.js';
import { findingsOf, isError } from '../validation/findings.js';
import type { Draft } from './draft.js';

interface Fault {
  /** The rule whose waiver has it published all the same, if there is one. */
  readonly rule?: string;
  readonly claim: string;
  readonly advice?: string;
}

/**
 * Leaves out each import that the signer would stop at through its registrant's doing, so that none
 * can hold up a release. Returns undefined if there is nothing to say.
 */
export function withoutGatedImports(
  accepted: Accepted,
  draft: Draft,
  assessment: Assessment,
): Accepted | undefined {
  const { configuration, edition } = draft;
  const findings: Finding[] = [];
  const left = new Set<AcceptedEntity>();
  // The signer takes a declaration back only when it sees the key return, and a registrant could choose that moment.
  const undeclared = new Set(draft.previous?.entities.memory.undeclared);
  const returning = new Map(
    Array.from(assessment.next.holdersOf(undeclared), ({ entityID, key }) => [
      entityID,
      {
        rule: 'compromised-key-added',
        claim: `has gained the key ${key.fingerprint}, which the signer still holds to be compromised`,
        advice: 'To publish it, waive this rule for it, and sign with --accept compromised-key',
      },
    ]),
  );
  for (const entity of assessment.objections.size + returning.size > 0 ? accepted.published : []) {
    const source = configuration.sources.find(({ name }) => name === entity.source);
    const fault =
      source?.kind === 'import' &&
      (returning.get(entity.entityID) ?? faultOf(entity, draft, assessment));
    if (!fault) continue;
    const policy = policyOf(configuration, source, RULES, new Date(edition.createdAt));
    const report = (rule: string, message: string): Finding[] =>
      findingsOf([{ rule, message, line: entity.line }], entity, policy);
    const { rule, claim, advice } = fault;
    const message = `This import ${[claim, advice ?? []].flat().join('. ')}.`;
    const found = rule ? report(rule, message) : [];
    findings.push(...found);
    if (rule && !found.some(isError)) continue;
    left.add(entity);
    findings.push(
      ...report(
        'entity-dropped',
        rule
          ? `Not published, for its errors: ${rule}.`
          : `Not published, since the signer would stop at it. ${message}`,
      ),
    );
  }
  if (findings.length === 0 && left.size === 0) return undefined;
  return {
    ...accepted,
    published: accepted.published.filter((entity) => !left.has(entity)),
    findings: [...accepted.findings, ...findings],
    sources: accepted.sources.map((report) => ({
      ...report,
      dropped: report.dropped + [...left].filter(({ source }) => source === report.name).length,
    })),
  };
}

/** Undefined if the signer would not stop at it, or would for something that the operator has done. */
function faultOf(
  { entityID, source, digest, withdrawn = [], editedByModule }: AcceptedEntity,
  { previous, fromRelease }: Draft,
  { objections, evidence }: Assessment,
): Fault | undefined {
  const objection = objections.get(entityID);
  if (!objection) return undefined;
  const { rule, reason, differences, pair } = objection;
  if (rule === 'takeover')
    return {
      rule,
      claim: reason,
      advice: 'If that is right, waive the rule takeover for it, and sign with --accept takeover',
    };
  if (fromRelease || !evidence.some(({ name, kind }) => name === source && kind === 'feed'))
    return undefined;
  if (rule === 'entity-expired')
    return { rule, claim: 'has expired, or expires before it could be signed' };
  const before = previous?.entities.get(entityID);
  // Version 2 did not note here all that the signer had accepted.
  if (previous?.entities.memory.evidence?.ofVersion2 && before?.digest === digest) return undefined;
  // Only an objection to a difference has a pair. Any other is to what the feed itself holds.
  if (!pair) return { rule, claim: reason };
  // The signer asks before a key is first taken out of any entity, and a registrant could choose that moment.
  const isTakenOut = (key: string): boolean => differences.some(({ value }) => value === key);
  const gained = withdrawn.find(
    (key) => isTakenOut(key) && !before?.keys.some(({ fingerprint }) => fingerprint === key),
  );
  if (gained && previous?.entities.memory.evidence?.withdrawn)
    return {
      rule: 'compromised-key-added',
      claim: `has gained the compromised key ${gained}`,
      advice:
        'To publish it without that key, waive this rule for it, and sign with --accept unvouched',
    };
  return editedByModule || withdrawn.length > 0 ? undefined : { claim: reason };
}
