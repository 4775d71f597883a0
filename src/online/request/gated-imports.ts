import type { EntitySet } from '../../core/entity-set.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import { Takeovers } from '../../core/gates/takeover.js';
import { RULES } from '../checks/catalogue.js';
import type { Accepted, AcceptedEntity } from '../validation/accept.js';
import { policyOf } from '../validation/configured.js';
import { findingsOf, isError } from '../validation/findings.js';

interface Fault {
  readonly rule: string;
  readonly message: string;
}

/** An import that would trip a gate is left out, so that no upstream's registrant can hold up a release. */
export function withoutGatedImports(
  accepted: Accepted,
  configuration: Configuration,
  previous: EntitySet | undefined,
  now: Date,
): Accepted {
  const { publisher } = configuration;
  const sources = new Map(configuration.sources.map((source) => [source.name, source]));
  const importOf = ({ source = '', registrar }: AcceptedEntity): Source | undefined =>
    sources.get(source)?.kind === 'import' && registrar !== publisher
      ? sources.get(source)
      : undefined;
  const ours = accepted.published.filter((one) => one.source !== undefined && !importOf(one));
  const takeovers = new Takeovers(previous, publisher, now, ours);
  const findings: Finding[] = [];
  const left = new Set<AcceptedEntity>();
  for (const entity of accepted.published) {
    const source = importOf(entity);
    if (!source) continue;
    const faults = [
      ...takeoverBy(entity, takeovers, previous),
      ...(source.evidence ? compromisedKeysGained(entity, previous) : []),
    ];
    if (faults.length === 0) continue;
    const policy = policyOf(configuration, source, RULES, now);
    const report = (fault: Fault): Finding[] =>
      findingsOf([{ ...fault, line: entity.line }], entity, policy);
    const found = faults.flatMap(report);
    const errors = [...new Set(found.filter(isError).map(({ rule }) => rule))].join(', ');
    findings.push(...found);
    if (!errors) continue;
    left.add(entity);
    findings.push(
      ...report({ rule: 'entity-dropped', message: `Not published, for its errors: ${errors}.` }),
    );
  }
  if (findings.length === 0) return accepted;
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

function takeoverBy(
  entity: AcceptedEntity,
  takeovers: Takeovers,
  previous: EntitySet | undefined,
): Fault[] {
  const head = previous?.head(entity.entityID);
  const claim = (head?.digest !== entity.digest || head.own) && takeovers.claimOf(entity);
  const advice =
    'If that is right, waive the rule takeover for it, and sign with --accept takeover';
  return claim ? [{ rule: 'takeover', message: `This import ${claim}. ${advice}.` }] : [];
}

/** The signer asks before a key is first taken out of any entity, and a registrant could choose that moment. */
function compromisedKeysGained(
  { entityID, withdrawn = [] }: AcceptedEntity,
  previous: EntitySet | undefined,
): Fault[] {
  const accepted = previous?.memory.evidence?.withdrawn;
  if (withdrawn.length === 0 || !accepted) return [];
  const held = previous.get(entityID)?.keys ?? [];
  return [...new Set(withdrawn)]
    .filter(
      (key) => !accepted.includes(key) && !held.some(({ fingerprint }) => fingerprint === key),
    )
    .map((key) => ({
      rule: 'compromised-key-added',
      message: `This import has gained the compromised key ${key}. To publish it without that key, waive this rule for it, and sign with --accept unvouched.`,
    }));
}
