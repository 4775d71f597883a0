import { basename } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { counted } from '../../core/base/text.js';
import type { Aggregate, Configuration } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import type { SourceSignature } from '../sources/inputs.js';
import type { EntityClaims } from './cross-entity.js';
import { findingsOf, isError } from './findings.js';
import type { JudgedSource } from './judge-sources.js';
import type { HeldEntity, JudgedEntity } from './judged-entity.js';
import type { Policy } from './severity.js';
import type { RecordReader, Stored } from './stored-entity.js';

export type { SourceSignature };

export interface SourceReport {
  readonly name: string;
  readonly kind: string;
  /** How many passed its filters. */
  readonly entities: number;
  readonly dropped: number;
  /** Present if the source is one signed document. */
  readonly signed?: SourceSignature;
  /** Why it was not read afresh, or is in its grace. */
  readonly fallback?: string;
  /** The entities that are published as they last were, or left out, for an error in their file. */
  readonly held?: readonly HeldEntity[];
}

export interface AcceptedEntity extends EntityClaims, Stored {
  /** The SHA-256 of its published text. */
  readonly digest: string;
  /** The name of the source whose copy is published. An earlier release may not say. */
  readonly source?: string;
  readonly file: string;
  /** An operator's module changed its published text. */
  readonly editedByModule: boolean;
  /** The public suffixes that its repairs met, if they met any. */
  readonly publicSuffixes?: readonly string[];
  /** The compromised keys that were taken out of it, if any were. */
  readonly withdrawn?: readonly string[];
  /** When it expires, in milliseconds, if its source may hold it. */
  readonly expires?: number;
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
  sources: readonly JudgedSource[],
  configuration: Configuration,
  policy: Policy,
): Accepted {
  const entities = sources.flatMap((source) => source.entities);
  const published = entities.flatMap((one) => {
    const aggregates = admit(one, configuration.aggregates);
    return aggregates.length > 0 ? asAccepted(one, aggregates) : [];
  });
  const findings = [
    ...sources.flatMap((source) => source.fileFindings),
    ...entities.flatMap((one) => one.findings),
    ...expiredWaivers(configuration, policy),
  ];
  requireNoErrors(sources, findings);
  for (const source of sources) requireEntities(source, configuration, findings);
  return {
    published,
    findings,
    sources: sources.map(reportOn),
    registrars: new Map(entities.toReversed().map((one) => [one.entityID, one.entity.registrar])),
    withdrawn: [...new Set(entities.flatMap(({ entity }) => entity.withdrawn))],
    depleted: new Set(entities.flatMap((one) => (one.entity.withheld ? one.aggregates : []))),
  };
}

/** The aggregates that an entity goes into. */
function admit(one: JudgedEntity, aggregates: readonly Aggregate[]): string[] {
  if (one.superseded || one.entity.withheld) return [];
  if (one.failed) {
    if (one.imported)
      one.note('entity-dropped', `Not published, for its errors: ${rulesOf(one.findings)}.`);
    return [];
  }
  return aggregates.flatMap((aggregate) => {
    if (!one.aggregates.includes(aggregate.name)) return [];
    const errors = one.errorsIn(aggregate);
    if (errors.length === 0) return aggregate.name;
    const message = `Left out of ${aggregate.name}, for its errors under that profile: ${rulesOf(errors)}.`;
    if (one.imported) one.note('entity-dropped', message);
    else one.findings.push(...errors);
    return [];
  });
}

function rulesOf(findings: readonly Finding[]): string {
  return [...new Set(findings.filter(isError).map(({ rule }) => rule))].join(', ');
}

function asAccepted(one: JudgedEntity, aggregates: readonly string[]): AcceptedEntity {
  const { entityID, digest, name, registrar, roles, keys, scopes, editedByModule, layout } =
    one.entity;
  return {
    entityID,
    digest,
    name,
    registrar,
    roles,
    keys,
    scopes,
    editedByModule,
    publicSuffixes: one.entity.publicSuffixes,
    expires: one.entity.expires,
    layout,
    withdrawn: one.entity.withdrawn.length > 0 ? one.entity.withdrawn : undefined,
    read: one.read as RecordReader,
    source: one.source.name,
    file: one.file,
    line: one.line,
    // A copy has no spare room, which in the list as it was grown is most of its size.
    aggregates: aggregates.slice(),
  };
}

function requireNoErrors(sources: readonly JudgedSource[], findings: readonly Finding[]): void {
  const errors = [
    ...sources.flatMap(({ fileErrors }) => fileErrors),
    ...sources
      .filter(({ source }) => source.kind === 'registry')
      .flatMap(({ entities }) => entities.flatMap((one) => one.findings.filter(isError))),
  ];
  if (!errors[0]) return;
  const { file, line, message } = errors[0];
  const summary = `${counted(errors.length, 'error')} stopped the build, the first at ${file}:${line}: ${message}`;
  throw new Refusal('findings', summary, { data: { findings } });
}

function requireEntities(
  { source, entities, unread, held = [] }: JudgedSource,
  { file }: Configuration,
  findings: readonly Finding[],
): void {
  if (entities.some(({ failed }) => !failed)) return;
  const problem =
    entities.length + unread + held.length === 0
      ? 'has no entities, or none that its filters pass'
      : 'has no entity without errors';
  const message = `The source ${source.name} ${problem}. Put it right, or take it out of ${file}.`;
  throw new Refusal('source-empty', message, { data: { findings } });
}

function reportOn({ source, entities, unread, signatures, held }: JudgedSource): SourceReport {
  return {
    name: source.name,
    kind: source.kind as string,
    entities: entities.length + unread,
    dropped: entities.filter((one) => one.failed || one.entity.withheld).length + unread,
    ...(signatures.length === 1 && { signed: signatures[0] }),
    ...(held && held.length > 0 && { held }),
  };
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
