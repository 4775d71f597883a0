import { DAY, formatTime, lengthOf, parseTime } from '../../core/base/time.js';
import type { Finding } from '../../core/formats/findings.js';
import { EXPIRY_NOTICE } from '../../core/repairs/leftovers.js';
import type { RunTimes } from '../../core/rules/clock.js';
import type { Observation } from '../../core/rules/rule.js';
import type { SourceSignature } from '../sources/inputs.js';
import type { CheckSetup, SourceSettings } from './check-entity.js';
import type { CheckedSource } from './check-sources.js';
import { type Catalogue, policyOf } from './configured.js';
import { checkAcrossEntities } from './cross-entity.js';
import { settleDuplicates } from './duplicates.js';
import { findingsOf, isError } from './findings.js';
import type { HeldEntity } from './judged-entity.js';
import { JudgedEntity } from './judged-entity.js';
import type { Policy } from './severity.js';

/** A feed that its publisher renews, even one of five days, has more than this left when it is read. */
const FEED_NOTICE = 2 * DAY;

export interface JudgedSource {
  readonly source: SourceSettings;
  readonly policy: Policy;
  readonly entities: readonly JudgedEntity[];
  /** The findings about its files, and about entities that could not be read. */
  readonly fileFindings: readonly Finding[];
  /** The errors among those that are not settled by dropping one import. */
  readonly fileErrors: readonly Finding[];
  /** How many more are dropped: imports that could not be read, and what could not be held. */
  readonly unread: number;
  readonly held?: readonly HeldEntity[];
  readonly signatures: readonly SourceSignature[];
}

/** Turns observations into findings, settles duplicates, and checks the rest against each other. */
export function judgeSources(
  checked: readonly CheckedSource[],
  setup: CheckSetup,
  catalogue: Catalogue,
): JudgedSource[] {
  const sources = checked.map((one): JudgedSource => {
    const { source, texts, signatures } = one;
    const policy = policyOf(setup.configuration, source, catalogue, setup.now);
    const entities = texts.flatMap((text) =>
      text.outcome.entities.map((entity) => new JudgedEntity(entity, text, source, policy)),
    );
    return { source, policy, entities, signatures, ...judgeFiles(one, setup, policy) };
  });
  const winners = settleDuplicates(sources.flatMap(({ entities }) => entities));
  reportClashes(winners.filter(({ entity }) => !entity.withheld));
  return sources;
}

/** An import that cannot be read is a bad entity. Any other broken file could hide a whole source. */
function judgeFiles({ source, texts }: CheckedSource, setup: CheckSetup, policy: Policy) {
  const [fileFindings, fileErrors]: [Finding[], Finding[]] = [[], []];
  let unread = 0;
  const report = (observation: Observation, file: string, entityID?: string): Finding[] => {
    const findings = findingsOf([observation], { entityID: entityID ?? null, file }, policy);
    fileFindings.push(...findings);
    return findings.filter(isError);
  };
  for (const { file, outcome } of texts) {
    for (const { line, message, oneEntity, entityID } of outcome.unreadable) {
      const errors = report({ rule: 'xml', line, message }, file, entityID);
      if (setup.purpose === 'build' && source.kind === 'import' && oneEntity) {
        const dropped = 'Not published, because it cannot be read.';
        report({ rule: 'entity-dropped', line, message: dropped }, file, entityID);
        unread++;
      } else fileErrors.push(...errors);
    }
    const expiry =
      outcome.validUntil !== undefined && checkExpiry(outcome.validUntil, source, setup);
    if (expiry) fileErrors.push(...report(expiry, file));
  }
  return { fileFindings, fileErrors, unread };
}

function checkExpiry(
  written: string,
  { kind, grace }: SourceSettings,
  { now, validUntil }: RunTimes,
): Observation | undefined {
  const expiry = parseTime(written);
  const end = expiry && expiry.getTime() + (grace ? lengthOf(grace) : 0);
  if (!end || end <= now.getTime()) {
    const message = `The file's validUntil (${written}) has passed, or is no time. Fetch a fresh copy.`;
    return { rule: 'source-expired', line: 1, message };
  }
  // It is in its grace, of which reading it has warned.
  if (expiry <= now) return undefined;
  const graced = grace ? `, its grace ends at ${formatTime(end)}` : '';
  if (kind === 'registry' && expiry.getTime() - now.getTime() <= EXPIRY_NOTICE) {
    const message = `The file expires at ${formatTime(expiry)}${graced}, and will then stop the build. Supply a fresh copy, or remove its validUntil.`;
    return { rule: 'entity-expires-soon', line: 1, message };
  }
  if (kind !== 'import' || !validUntil || expiry >= validUntil) return undefined;
  if (expiry.getTime() - now.getTime() >= FEED_NOTICE) return undefined;
  const message = `The file expires at ${formatTime(expiry)}${graced}, and builds will then stop. Get a newer copy, or ask its publisher why there is none.`;
  return { rule: 'source-expires-early', line: 1, message };
}

/** A clash with an import is never an error of ours, or any import could stop the build. */
function reportClashes(entities: readonly JudgedEntity[]): void {
  const ours = entities.filter(({ imported }) => !imported);
  const reported = new Set<string>();
  for (const { one, rule, message } of clashesAmong(ours)) {
    one.note(rule, message);
    reported.add(`${rule} ${one.entityID}`);
  }
  if (ours.length === entities.length) return;
  for (const { one, rule, message } of clashesAmong(entities)) {
    if (one.imported) one.note(rule, message);
    else if (!reported.has(`${rule} ${one.entityID}`)) one.warn(rule, message);
  }
}

function clashesAmong(entities: readonly JudgedEntity[]) {
  const judged = new Map(entities.map((one) => [one.entity, one]));
  return checkAcrossEntities([...judged.keys()]).map(({ entity, rule, message }) => ({
    one: judged.get(entity) as JudgedEntity,
    rule,
    message,
  }));
}
