import { basename } from 'node:path';
import { Refusal } from '../base/errors.js';
import { counted } from '../base/text.js';
import type { Aggregate, Configuration } from '../formats/configuration-types.js';
import type { Finding } from '../formats/findings.js';
import { type Catalogue, policyOf } from '../rules/configured.js';
import type { EntityClaims } from '../rules/cross-entity.js';
import type { Policy } from '../rules/severity.js';
import type { SourceSettings } from './check-batch.js';
import type { CheckedSource } from './check-sources.js';
import { assessEntities, type EntityFindings } from './entity-findings.js';
import { findingsOf, isError } from './severity-policy.js';
import type { Stored } from './stored-entity.js';

export interface SourceReport {
  readonly name: string;
  readonly kind: string;
  /** How many passed its filters. */
  readonly entities: number;
  readonly dropped: number;
  /** Present if the source is one signed document. */
  readonly signed?: {
    readonly keyFingerprint: string;
    readonly createdAt?: string;
    readonly validUntil?: string;
  };
}

export interface AcceptedEntity extends EntityClaims, Stored {
  /** The SHA-256 of its published text. */
  readonly digest: string;
  /** The name of the source whose copy is published. Absent for the entities of an earlier release. */
  readonly source?: string;
  readonly file: string;
  /** An operator's module changed its published text. */
  readonly editedByModule: boolean;
  /** The names of the aggregates that it goes into. */
  readonly aggregates: readonly string[];
}

/** What a request is written from. */
export interface Accepted {
  readonly published: readonly AcceptedEntity[];
  readonly findings: readonly Finding[];
  readonly sources: readonly SourceReport[];
  /** The registrar of each entity that has findings. */
  readonly registrars: ReadonlyMap<string | null, string | undefined>;
  /** The compromised keys that were taken out. */
  readonly withdrawn: readonly string[];
  /** The aggregates that lose an entity by that. */
  readonly depleted: ReadonlySet<string>;
}

/** The one step that decides: a bad import is dropped and named, and anything else that is wrong stops the build. */
export function acceptEntities(
  checked: readonly CheckedSource[],
  configuration: Configuration,
  catalogue: Catalogue,
  now: Date,
): Accepted {
  const { sources } = configuration;
  const policyFor = (source: SourceSettings): Policy =>
    policyOf(configuration, source, catalogue, now);
  const entities = assessEntities(checked, sources, policyFor);
  const published = entities.flatMap((one) => {
    const aggregates = admit(one, configuration.aggregates);
    return aggregates.length > 0 ? { ...one.entity, source: one.source.name, aggregates } : [];
  });
  const files = sources.map((source, index) =>
    judgeFiles(source, checked[index], policyFor(source)),
  );
  const findings = [
    ...files.flatMap((one) => one.findings),
    ...entities.flatMap((one) => one.findings),
    ...expiredWaivers(configuration, policyFor({ name: '' })),
  ];
  const stopping = [
    ...files.flatMap((one) => one.stopping),
    ...entities.flatMap((one) =>
      one.source.kind === 'registry' ? one.findings.filter(isError) : [],
    ),
  ];
  if (stopping[0]) {
    const { file, line, message } = stopping[0];
    const summary = `${counted(stopping.length, 'error')} stopped the build, the first at ${file}:${line}: ${message}`;
    throw new Refusal('findings', summary, { data: { findings } });
  }
  const reports = sources.map((source, index): SourceReport => {
    const own = entities.filter((one) => one.source === source);
    const unread = files[index]?.dropped ?? 0;
    if (own.every((one) => one.failed)) {
      const problem =
        own.length + unread === 0
          ? 'has no entities, or none that its filters pass'
          : 'has no entity without errors';
      throw new Refusal(
        'source-empty',
        `The source ${source.name} ${problem}. Put it right, or take it out of ${configuration.file}.`,
        { data: { findings } },
      );
    }
    return {
      name: source.name,
      kind: source.kind,
      entities: own.length + unread,
      dropped: own.filter((one) => one.failed || one.entity.withheld).length + unread,
    };
  });
  return {
    published,
    findings,
    sources: reports,
    registrars: new Map(
      entities.toReversed().map(({ entity }) => [entity.entityID, entity.registrar]),
    ),
    withdrawn: [...new Set(entities.flatMap(({ entity }) => entity.withdrawn))],
    depleted: new Set(entities.flatMap(({ entity }) => (entity.withheld ? entity.aggregates : []))),
  };
}

/** The aggregates that an entity goes into. */
function admit(one: EntityFindings, aggregates: readonly Aggregate[]): string[] {
  const imported = one.source.kind === 'import';
  const rulesOf = (errors: Finding[]): string =>
    [...new Set(errors.map(({ rule }) => rule))].join(', ');
  if (one.lost || one.entity.withheld) return [];
  if (one.failed) {
    if (imported)
      one.note(
        'entity-dropped',
        `Not published, for its errors: ${rulesOf(one.findings.filter(isError))}.`,
      );
    return [];
  }
  return aggregates.flatMap((aggregate) => {
    if (!one.entity.aggregates.includes(aggregate.name)) return [];
    const errors = one.errorsIn(aggregate);
    if (errors.length === 0) return aggregate.name;
    if (imported)
      one.note(
        'entity-dropped',
        `Left out of ${aggregate.name}, for its errors under that profile: ${rulesOf(errors)}.`,
      );
    else one.findings.push(...errors);
    return [];
  });
}

/** A broken file of one imported entity is a bad entity. Any other broken file could hide a whole source. */
function judgeFiles(source: SourceSettings, checked: CheckedSource | undefined, policy: Policy) {
  const findings: Finding[] = [];
  const stopping: Finding[] = [];
  let dropped = 0;
  for (const problem of checked?.problems ?? []) {
    const droppable = source.kind === 'import' && problem.oneEntity;
    const named = {
      rule: 'entity-dropped',
      line: problem.line,
      message: 'Not published, because its file cannot be read.',
    };
    const found = findingsOf(
      droppable ? [problem, named] : [problem],
      { entityID: null, file: problem.file },
      policy,
    );
    findings.push(...found);
    if (droppable) dropped++;
    else stopping.push(...found.filter(isError));
  }
  return { findings, stopping, dropped };
}

function expiredWaivers({ waivers, file }: Configuration, policy: Policy): Finding[] {
  return waivers
    .filter(({ expires }) => Date.parse(expires) <= policy.now.getTime())
    .flatMap(({ rule, entityID, expires }) => {
      const observation = {
        rule: 'waiver-expired',
        line: 1,
        message: `The waiver of ${rule} expired at ${expires}. Remove or renew it.`,
      };
      return findingsOf([observation], { entityID, file: basename(file) }, policy);
    });
}
