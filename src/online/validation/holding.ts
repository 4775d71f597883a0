// `onError: hold`: an error in a registry costs the entity that has it, and no other.

import { formatTime } from '../../core/base/time.js';
import type { Aggregate } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import type { CheckedSource, CheckedText } from './check-sources.js';
import { findingsOf, isError } from './findings.js';
import type { JudgedSource } from './judge-sources.js';
import type { HeldEntity, JudgedEntity } from './judged-entity.js';
import type { LastPublished } from './last-published.js';
import type { CheckedEntity } from './outcome.js';

type Judge = (checked: readonly CheckedSource[]) => JudgedSource[];

/** Why an entity cannot be taken from its source as it stands. */
interface Fault {
  readonly entityID: string;
  readonly cause: Finding;
  /** What the source has of it now. */
  readonly copies: readonly JudgedEntity[];
}

/**
 * Judges the sources again with each faulty entity as it was last published, until no more
 * fail. So duplicates and clashes are settled among what is really published.
 */
export async function judgeWithHolds(
  checked: readonly CheckedSource[],
  first: readonly JudgedSource[],
  judge: Judge,
  last: LastPublished,
): Promise<JudgedSource[]> {
  const holds = checked.map((one) => new Hold(one, last));
  for (let judged = first; ; judged = judge(holds.map((hold) => hold.checked))) {
    let isSettled = true;
    for (const [index, hold] of holds.entries())
      if (await hold.take(judged[index] as JudgedSource, judged)) isSettled = false;
    if (isSettled) return holds.map((hold, index) => hold.report(judged[index] as JudgedSource));
  }
}

/** The errors that would stop a build, those under an aggregate's own profile included. */
export function errorsOf(one: JudgedEntity, aggregates: readonly Aggregate[]): Finding[] {
  if (one.failed || one.superseded || one.entity.withheld) return one.findings.filter(isError);
  return aggregates.flatMap((aggregate) =>
    one.aggregates.includes(aggregate.name) ? one.errorsIn(aggregate) : [],
  );
}

/** One source, with what has been held in it so far. */
class Hold {
  checked: CheckedSource;
  readonly #last: LastPublished;
  readonly #findings: Finding[] = [];
  readonly #held: HeldEntity[] = [];
  #leftOut = 0;

  constructor(checked: CheckedSource, last: LastPublished) {
    this.checked = checked;
    this.#last = last;
  }

  /** Replaces what is faulty, and says whether anything was. */
  async take(judged: JudgedSource, all: readonly JudgedSource[]): Promise<boolean> {
    const { source, texts } = this.checked;
    if (source.onError !== 'hold') return false;
    const { fileErrors } = judged;
    const unreadable = fileErrors.filter(({ rule }) => rule === 'xml');
    const found = this.#faultyIn(judged);
    const obscure = unreadable[0] ?? found.flatMap(errorsOfName)[0];
    const faults = [...found, ...(obscure ? this.#missingFrom(judged, all, obscure) : [])];
    if (faults.length + fileErrors.length === 0) return false;

    this.#findings.push(...fileErrors);
    for (const { file, message } of unreadable)
      this.#held.push({ entityID: null, file, reason: `It cannot be read: ${message}` });
    const faulty = new Set(faults.map(({ entityID }) => entityID));
    const badFiles = new Set(fileErrors.map(({ file }) => file));
    const sound = texts.map((text) => {
      const entities = text.outcome.entities.filter(({ entityID }) => !faulty.has(entityID));
      const forgotten = badFiles.has(text.file) && { unreadable: [], validUntil: undefined };
      return { ...text, outcome: { ...text.outcome, ...forgotten, entities } };
    });
    const standIns: CheckedText[] = [];
    for (const fault of faults) standIns.push(...(await this.#hold(fault, judged, all)));
    this.checked = { ...this.checked, texts: [...sound, ...standIns] };
    return true;
  }

  report(judged: JudgedSource): JudgedSource {
    return {
      ...judged,
      fileFindings: [...judged.fileFindings, ...this.#findings],
      unread: judged.unread + this.#leftOut,
      held: this.#held,
    };
  }

  #faultyIn({ entities, fileErrors }: JudgedSource): Fault[] {
    const causes = new Map<string, Finding>();
    const ofFiles = new Map(fileErrors.map((one) => [one.rule !== 'xml' && one.file, one]));
    for (const one of entities) {
      const errors = errorsOf(one, this.#last.aggregates);
      const cause = errors[0] ?? ofFiles.get(one.file);
      if (!cause || one.entity.held) continue;
      if (!causes.has(one.entityID)) causes.set(one.entityID, cause);
      this.#findings.push(...new Set([...one.findings, ...errors]));
    }
    const faulty = entities.filter(({ entityID }) => causes.has(entityID));
    return Array.from(causes, ([entityID, cause]) => ({
      entityID,
      cause,
      copies: faulty.filter((one) => one.entityID === entityID),
    }));
  }

  /** A file that cannot be read, or whose entityID cannot, may hold any entity that the source had, and now seems to lack. */
  #missingFrom(judged: JudgedSource, all: readonly JudgedSource[], cause: Finding): Fault[] {
    const present = new Set(judged.entities.map(({ entityID }) => entityID));
    return this.#last
      .entitiesOf(judged.source)
      .filter((entityID) => !present.has(entityID) && !this.#hasMoved(entityID, all))
      .map((entityID) => ({ entityID, cause, copies: [] }));
  }

  /** Another registry has it, and it was last published from somewhere other than this one. */
  #hasMoved(entityID: string, all: readonly JudgedSource[]): boolean {
    const { name } = this.checked.source;
    return (
      this.#last.sourceOf(entityID) !== name &&
      all.some(
        ({ source, entities }) =>
          source.name !== name &&
          source.kind === 'registry' &&
          entities.some((one) => one.entityID === entityID),
      )
    );
  }

  /** Gives the text that stands in for a faulty entity, if there is one. */
  async #hold(
    fault: Fault,
    { policy }: JudgedSource,
    all: readonly JudgedSource[],
  ): Promise<CheckedText[]> {
    const { entityID, cause, copies } = fault;
    const { file, line, rule, message } = cause;
    const copy = this.#hasMoved(entityID, all)
      ? undefined
      : await this.#last.copyOf(entityID, this.checked.source, copies);
    const entity = copy && !this.#hasExpired(copy.entity) ? { ...copy.entity, line } : undefined;
    const why =
      copies.length > 0
        ? `for an error (${rule}): ${message}`
        : `while ${file} cannot be read, since it may be in there.`;
    const reason = `It is ${fateOf(copy?.entity, entity !== undefined)}, ${why}`;
    const about = { entityID: entityID || null, file };
    this.#held.push({ ...about, reason });
    const observation = { rule: 'entity-held', line, message: reason };
    this.#findings.push(...findingsOf([observation], about, policy));
    if (!entity) {
      this.#leftOut++;
      return [];
    }
    const outcome = { entities: [entity], unreadable: [], bounds: {} };
    return [{ file, linesBefore: 0, outcome, read: copy?.read }];
  }

  #hasExpired({ expires }: CheckedEntity): boolean {
    return expires !== undefined && expires <= this.#last.now.getTime();
  }
}

function errorsOfName({ entityID, cause, copies }: Fault): Finding[] {
  if (!entityID) return [cause];
  return copies
    .flatMap(({ findings }) => findings)
    .filter((one) => isError(one) && one.rule.startsWith('entity-id-'));
}

function fateOf(copy: CheckedEntity | undefined, isUnexpired: boolean): string {
  if (!copy) return 'left out';
  if (!isUnexpired) return `left out, having expired at ${formatTime(copy.expires as number)}`;
  if (copy.withheld) return 'left out, having no key but a compromised one';
  return `published as it last was${copy.withdrawn.length > 0 ? ' but for a compromised key' : ''}`;
}
