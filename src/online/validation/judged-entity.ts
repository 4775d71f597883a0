import type { Aggregate } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import type { Observation } from '../../core/rules/rule.js';
import type { SourceSettings } from './check-entity.js';
import type { CheckedText } from './check-sources.js';
import { findingsOf, isError } from './findings.js';
import type { CheckedEntity } from './outcome.js';
import type { Policy } from './severity.js';
import type { RecordReader } from './stored-entity.js';

/** One source's copy of an entity, with its findings under that source's policy. */
export class JudgedEntity {
  readonly entity: CheckedEntity;
  readonly source: SourceSettings;
  readonly entityID: string;
  readonly file: string;
  readonly linesBefore: number;
  readonly read: RecordReader | undefined;
  readonly findings: Finding[];
  /** The names of the aggregates that select it. */
  aggregates: readonly string[];
  /** Another copy is published in its place. */
  superseded = false;
  readonly #policy: Policy;
  #observations: readonly Observation[];

  constructor(entity: CheckedEntity, text: CheckedText, source: SourceSettings, policy: Policy) {
    this.entity = entity;
    this.source = source;
    this.entityID = entity.entityID;
    this.file = text.file;
    this.linesBefore = text.linesBefore;
    this.read = text.read;
    this.aggregates = entity.selectedBy.filter((name) => !entity.excludedBy.includes(name));
    this.#policy = policy;
    this.#observations = entity.observations;
    this.findings = findingsOf(entity.observations, this, policy);
    if (entity.held) this.findings = this.findings.map(asWarning);
  }

  get imported(): boolean {
    return this.source.kind === 'import';
  }

  get failed(): boolean {
    return this.findings.some(isError);
  }

  get line(): number {
    return this.entity.line + this.linesBefore;
  }

  get place(): string {
    return `${this.file}:${this.line}`;
  }

  /** Adds a finding about the entity as a whole. One that is held has nothing further to fall back on, so it never fails. */
  note(rule: string, message: string): void {
    if (this.entity.held) {
      this.warn(rule, message);
      return;
    }
    const observation = { rule, line: this.entity.line, message };
    this.#observations = [...this.#observations, observation];
    this.findings.push(...findingsOf([observation], this, this.#policy));
  }

  /** The same, but never as an error. */
  warn(rule: string, message: string): void {
    const observation = { rule, line: this.entity.line, message };
    this.findings.push(...findingsOf([observation], this, this.#policy).map(asWarning));
  }

  /** The errors that it has under an aggregate's own profile. */
  errorsIn({ name, profile }: Aggregate): Finding[] {
    if (!profile || this.entity.held) return [];
    return findingsOf(this.#observations, this, { ...this.#policy, profile })
      .filter(isError)
      .map((finding) => ({
        ...finding,
        message: `${finding.message} (An error in the aggregate ${name}, whose profile is ${profile}.)`,
      }));
  }
}

function asWarning(finding: Finding): Finding {
  return { ...finding, severity: 'warning' };
}

/** An entity that is published as it last was, or left out, for an error in its file. */
export interface HeldEntity {
  /** Null for a file that cannot be read. */
  readonly entityID: string | null;
  readonly file: string;
  readonly reason: string;
}
