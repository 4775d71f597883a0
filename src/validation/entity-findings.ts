import type { Aggregate } from '../formats/configuration-types.js';
import type { Finding } from '../formats/findings.js';
import { checkAcrossEntities } from '../rules/cross-entity.js';
import type { Observation } from '../rules/rule.js';
import type { Policy } from '../rules/severity.js';
import type { SourceSettings } from './check-batch.js';
import type { Candidate, CheckedSource } from './check-sources.js';
import { findingsOf, isError } from './severity-policy.js';

/** An entity with everything that has been held against it. */
export class EntityFindings {
  readonly entity: Candidate;
  readonly source: SourceSettings;
  readonly #policy: Policy;
  readonly #observations: Observation[] = [];
  readonly findings: Finding[] = [];
  /** Another copy of it is published in its place. */
  lost = false;

  constructor(entity: Candidate, source: SourceSettings, policy: Policy) {
    this.entity = entity;
    this.source = source;
    this.#policy = policy;
    this.observe(entity.observations);
  }

  get failed(): boolean {
    return this.findings.some(isError);
  }

  get place(): string {
    return `${this.entity.file}:${this.entity.line}`;
  }

  observe(observations: readonly Observation[]): void {
    this.#observations.push(...observations);
    this.findings.push(...findingsOf(observations, this.entity, this.#policy));
  }

  /** For a clash with an import, which is never an error of ours: else any import could stop the build. */
  advise(observation: Observation): void {
    for (const finding of findingsOf([observation], this.entity, this.#policy))
      this.findings.push({ ...finding, severity: 'warning' });
  }

  note(rule: string, message: string): void {
    this.observe([{ rule, line: this.entity.line, message }]);
  }

  /** The errors that it has under an aggregate's own profile. */
  errorsIn({ name, profile }: Aggregate): Finding[] {
    if (!profile) return [];
    return findingsOf(this.#observations, this.entity, { ...this.#policy, profile })
      .filter(isError)
      .map((finding) => ({
        ...finding,
        message: `${finding.message} (An error in the aggregate ${name}, whose profile is ${profile}.)`,
      }));
  }
}

/** Judges each entity, settles duplicates, and checks those that remain against each other. */
export function assessEntities(
  checked: readonly CheckedSource[],
  sources: readonly SourceSettings[],
  policyOf: (source: SourceSettings) => Policy,
): EntityFindings[] {
  const entities = sources.flatMap((source, index) => {
    const policy = policyOf(source);
    return (
      checked[index]?.entities.map((entity) => new EntityFindings(entity, source, policy)) ?? []
    );
  });
  const winners = settleDuplicates(entities).filter(({ entity }) => !entity.withheld);
  const byEntity = new Map(winners.map((one) => [one.entity, one]));
  const ours = winners.filter(({ source }) => source.kind !== 'import').map(({ entity }) => entity);
  const amongOurs = new Set<string>();
  for (const { entity, ...observation } of checkAcrossEntities(ours)) {
    byEntity.get(entity)?.observe([observation]);
    amongOurs.add(`${observation.rule} ${entity.entityID}`);
  }
  for (const { entity, ...observation } of ours.length < winners.length
    ? checkAcrossEntities([...byEntity.keys()])
    : []) {
    const one = byEntity.get(entity);
    if (one?.source.kind === 'import') one.observe([observation]);
    else if (!amongOurs.has(`${observation.rule} ${entity.entityID}`)) one?.advise(observation);
  }
  return entities;
}

/** The earlier source wins. One that is withheld for a compromised key still wins, so that no import takes its place. */
function settleDuplicates(entities: readonly EntityFindings[]): EntityFindings[] {
  const winners = new Map<string, EntityFindings>();
  const firstInSource = new Map<string, EntityFindings>();
  for (const one of entities) {
    const { entityID } = one.entity;
    if (one.source.kind === 'import' && one.failed) continue;
    const [winner, twin] = [winners.get(entityID), firstInSource.get(entityID)];
    one.lost = winner !== undefined;
    if (twin?.source === one.source && one.source.kind !== 'import') {
      twin.note(
        'duplicate-entity-id',
        `The entityID is also at ${one.place}. Keep one of the two.`,
      );
      one.note(
        'duplicate-entity-id',
        `The entityID is also at ${twin.place}. Keep one of the two.`,
      );
      continue;
    }
    firstInSource.set(entityID, one);
    if (winner) {
      winner.note(
        'duplicate-settled',
        `This copy wins over the one from ${one.source.name} (${one.place}).`,
      );
      one.note(
        'duplicate-settled',
        `This copy is left out: the one from ${winner.source.name} (${winner.place}) wins.`,
      );
    } else winners.set(entityID, one);
  }
  return [...winners.values()];
}
