import { join, relative } from 'node:path';
import type { Spool } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { countEndorsers } from '../../core/evidence/endorsement-order.js';
import { snapshotTextOf } from '../../core/evidence/snapshot.js';
import type { Source } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import type { UsedEvidence } from '../../core/formats/memory.js';
import {
  evidenceOf,
  isSigned,
  keepEndorsements,
  latestEndorsements,
  readEndorsementFolder,
  type StoredEndorsement,
} from '../endorse/endorsement-folder.js';
import { cut, foundIn } from '../sources/held-sources.js';
import type { SourceInput } from '../sources/inputs.js';
import type { SourceLog } from '../sources/source-log.js';
import type { BuildSetup } from './check-entity.js';
import { findingsOf } from './findings.js';
import { errorsOf } from './holding.js';
import type { JudgedSource } from './judge-sources.js';
import type { HeldEntity } from './judged-entity.js';

/** The signatures of one set of entities, the newest first. It is empty if there is none. */
type Endorsement = readonly StoredEndorsement[];

interface Surroundings {
  readonly setup: BuildSetup;
  /** What the signer last said of the evidence that it used. */
  readonly used: readonly UsedEvidence[];
  readonly spool: Spool;
  readonly log: SourceLog;
}

/**
 * A registry whose endorsement is what is published: the latest, or else the last good one, which
 * the cache keeps. The signer sees only an endorsement that it already knows.
 */
export class EndorsedRegistry {
  readonly #source: Source;
  readonly #around: Surroundings;
  readonly #kept: string;
  readonly #latest: Endorsement;
  readonly #errors: Finding[] = [];
  #chosen: Endorsement;

  /** Undefined if the source is not of that sort, or has yet to be endorsed. */
  static of(source: Source, around: Surroundings): EndorsedRegistry | undefined {
    if (source.onError !== 'hold' || !source.endorsement) return undefined;
    const registry = new EndorsedRegistry(source, source.endorsement, around);
    return registry.#chosen.length > 0 ? registry : undefined;
  }

  private constructor(source: Source, folder: string, around: Surroundings) {
    this.#source = source;
    this.#around = around;
    this.#kept = join(around.setup.configuration.cache, 'endorsements', source.name);
    this.#latest = this.#read(folder);
    this.#chosen = this.#latest;
    const problem = this.#problemOf(this.#latest);
    if (problem) this.#fallBack(this.#lastGood(), problem);
  }

  *inputs(): Generator<SourceInput> {
    const { file: path, snapshot } = this.#chosen[0] as StoredEndorsement;
    const file = relative(this.#around.setup.configuration.folder, path);
    for (const entity of snapshot.entities) yield { kind: 'entity', file, entity };
  }

  /**
   * Goes back to the last good endorsement if an entity that has changed since has an error, and
   * says whether it did. Going back would not mend an error that the clock or a new rule has brought.
   */
  fallsBackFor({ entities }: JudgedSource): boolean {
    const { aggregates } = this.#around.setup.configuration;
    const errors = entities.flatMap((one) => errorsOf(one, aggregates));
    const good = errors.length > 0 && this.#chosen === this.#latest ? this.#lastGood() : [];
    const known = new Set(good[0]?.snapshot.entities.map(({ hash }) => hash));
    const changed = new Set(
      this.#latest[0]?.snapshot.entities.flatMap((one) =>
        known.has(one.hash) ? [] : one.entityID,
      ),
    );
    const brought = errors.filter(({ entityID }) => changed.has(entityID ?? ''));
    if (!brought[0] || !good[0]) return false;
    const { entityID, rule, message } = brought[0];
    const problem = `has ${counted(brought.length, 'error')}, the first in ${entityID} (${rule}): ${message} Correct that, and have the registry endorsed again`;
    this.#errors.push(...brought);
    this.#fallBack(good, problem);
    return true;
  }

  /** Has the request carry what was chosen, and keeps that as the last good endorsement. */
  settle(): void {
    this.#around.log.endorsements.set(this.#source.name, this.#chosen);
    if (this.#chosen === this.#latest && !this.#problemOf(this.#latest))
      keepEndorsements(this.#kept, this.#latest);
  }

  /** Adds what the registry's own files have that the latest endorsement lacks. One that cannot be read needs a person, since nothing can be endorsed. */
  async report(judged: JudgedSource, files: AsyncIterable<SourceInput>): Promise<JudgedSource> {
    const { file: path, snapshot } = (this.#latest[0] ?? this.#chosen[0]) as StoredEndorsement;
    const unseen = new Map(snapshot.entities.map((one) => [one.entityID, one]));
    const copies = new Map(unseen);
    const [findings, held]: [Finding[], HeldEntity[]] = [[...this.#errors], []];
    const report = (entityID: string | null, file: string, line: number, what: string): void => {
      const message = `${what} It takes effect once the registry is endorsed again.`;
      const observation = { rule: 'not-endorsed', line, message };
      findings.push(...findingsOf([observation], { entityID, file }, judged.policy));
    };
    for await (const whole of files) {
      for await (const input of cut(whole, this.#around.spool)) {
        const { file } = input;
        if (input.kind === 'unreadable') {
          const { line, message } = input.problem;
          findings.push({ rule: 'xml', severity: 'error', entityID: null, file, line, message });
          const reason = `It cannot be read, so the registry stays as it was last endorsed: ${message}`;
          held.push({ entityID: null, file, reason });
        }
        if (input.kind !== 'entity') continue;
        const found = foundIn(input);
        const entityID = entityIdOf(found.element);
        const copy = copies.get(entityID);
        unseen.delete(entityID);
        const isEndorsed =
          copy &&
          snapshotTextOf(found) === snapshotTextOf(foundIn({ kind: 'entity', file, entity: copy }));
        const what = `This ${copy ? 'change' : 'new entity'} is not yet endorsed.`;
        if (!isEndorsed) report(entityID, file, input.entity.line, what);
      }
    }
    const file = relative(this.#around.setup.configuration.folder, path);
    for (const { entityID, line } of held.length > 0 ? [] : unseen.values())
      report(entityID, file, line, 'No file has this entity, but its removal is not yet endorsed.');
    return {
      ...judged,
      fileFindings: [...judged.fileFindings, ...findings],
      held: [...(judged.held ?? []), ...held],
    };
  }

  #read(folder: string): Endorsement {
    const { setup, spool, log } = this.#around;
    return latestEndorsements(readEndorsementFolder(folder, spool, log.observer), setup.now);
  }

  #lastGood(): Endorsement {
    const kept = this.#read(this.#kept);
    return this.#problemOf(kept) ? [] : kept;
  }

  #fallBack(good: Endorsement, problem: string): void {
    if (!good[0]) return;
    this.#chosen = good;
    const reason = `its last good endorsement, of ${good[0].snapshot.heading.createdAt}, is used. The latest ${problem}.`;
    this.#around.log.notFresh(this.#source, reason);
  }

  /** Why the signer would not take it, as far as can be told without its list of endorsers. */
  #problemOf(endorsement: Endorsement): string | undefined {
    const { name } = this.#source;
    const { setup, used } = this.#around;
    const signed = endorsement.filter(isSigned);
    const advice = 'Have the registry endorsed again';
    if (!signed[0]) return `is missing, or was changed after it was signed. ${advice}`;
    const last = used.findLast((one) => one.name === name && one.kind === 'endorsement');
    const { quorum = 1 } = last?.terms ?? {};
    const context = { publisher: setup.configuration.publisher, now: setup.now };
    const evidence = evidenceOf(name, signed, '', {});
    const { counted: endorsers, problems } = countEndorsers(
      evidence,
      last,
      context,
      () => undefined,
    );
    if (endorsers.length >= quorum) return undefined;
    return problems[0]
      ? `${problems[0]}. ${advice}`
      : `is by ${counted(endorsers.length, 'endorser')}, and ${quorum} are needed. Have the others run fedsign endorse`;
  }
}
