import type { Configuration } from '../formats/configuration-types.js';
import type { EntityIndex } from '../formats/entity-index.js';
import type { Finding } from '../formats/findings.js';
import { Takeovers } from '../history/takeover.js';
import { RULES } from '../rules/catalogue.js';
import { policyOf } from '../rules/configured.js';
import type { Accepted, AcceptedEntity } from '../validation/accept.js';
import { findingsOf, isError } from '../validation/findings.js';

/** An import that would trip the gate `takeover` is left out, so that no upstream's registrant can hold up a release. */
export function withoutTakeovers(
  accepted: Accepted,
  configuration: Configuration,
  previous: EntityIndex | undefined,
  now: Date,
): Accepted {
  const sources = new Map(configuration.sources.map((source) => [source.name, source]));
  const importOf = ({ source = '', registrar }: AcceptedEntity) =>
    sources.get(source)?.kind === 'import' && registrar !== configuration.publisher
      ? sources.get(source)
      : undefined;
  const takeovers = new Takeovers(
    previous,
    configuration.publisher,
    now,
    accepted.published.filter((entity) => entity.source !== undefined && !importOf(entity)),
  );
  const findings: Finding[] = [];
  const left = new Set<AcceptedEntity>();
  for (const entity of accepted.published) {
    const [source, head] = [importOf(entity), previous?.head(entity.entityID)];
    const claim =
      source && (head?.digest !== entity.digest || head.own) && takeovers.claimOf(entity);
    if (!source || !claim) continue;
    const policy = policyOf(configuration, source, RULES, now);
    const advice =
      'If that is right, waive the rule takeover for it, and sign with --accept takeover';
    const found = findingsOf(
      [{ rule: 'takeover', line: entity.line, message: `This import ${claim}. ${advice}.` }],
      entity,
      policy,
    );
    findings.push(...found);
    if (!found.some(isError)) continue;
    left.add(entity);
    findings.push(
      ...findingsOf(
        [
          {
            rule: 'entity-dropped',
            line: entity.line,
            message: 'Not published, for its errors: takeover.',
          },
        ],
        entity,
        policy,
      ),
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
