import { resolve } from 'node:path';
import type { Assessment } from '../../core/assessment.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { byCodePoint, counted } from '../../core/base/text.js';
import { type Clock, formatTime, lengthOf, systemClock } from '../../core/base/time.js';
import type { Differences } from '../../core/comparison/comparison.js';
import type { Edition } from '../../core/entities/documents.js';
import type { EvidenceReport } from '../../core/evidence/evidence.js';
import type { Unvouched } from '../../core/evidence/unvouched.js';
import { compromisedKeysOf, declaredKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import { latestRelease } from '../../core/formats/release.js';
import { FORMAT_VERSION } from '../../core/formats/release-layout.js';
import { spokenCode } from '../../core/formats/request.js';
import type { TrippedGate } from '../../core/gates/gate.js';
import { readConfiguration } from '../configuration/configuration.js';
import { predecessorOf } from '../release/succession.js';
import { consumerWarnings } from '../signing-plan/consumer-warnings.js';
import { planSigning } from '../signing-plan/signing-plan.js';
import { SourceLog } from '../sources/source-log.js';
import { recordAttempt } from '../status/attempts.js';
import type { Accepted, SourceReport } from '../validation/accept.js';
import { withExpiries } from '../validation/last-published.js';
import { withinFeed } from '../validation/republished-feed.js';
import { withValidEntities } from '../validation/validate-sources.js';
import type { CarriedEvidence } from './carried-evidence.js';
import { carryEvidence, droppedEvidence } from './carried-evidence.js';
import { withoutEmptied } from './documents.js';
import type { Draft } from './draft.js';
import { foresee } from './foresight.js';
import { withoutGatedImports } from './gated-imports.js';
import { intoPlace, requireOutsideSources } from './request-folder.js';
import { writeRequestPage } from './write-page.js';
import { provenanceOf, type WrittenRequest, writeRequest } from './write-request.js';

const MOST_GATES_NAMED = 20;

export interface BuildOptions {
  /** The path of fedsign.yaml. */
  readonly configuration: string;
  /** The request folder to write. An earlier request there is replaced. */
  readonly out: string;
  /** A release folder whose entities are published again, in place of those in the sources. */
  readonly fromRelease?: string;
  /** `false` neither uses nor keeps what earlier builds worked out. The request is the same. */
  readonly cache?: boolean;
  readonly threads?: number;
  readonly clock?: Clock;
  /** For proxy settings and FEDSIGN_SCHEMAS. By default, this process's environment. */
  readonly env?: NodeJS.ProcessEnv;
  readonly observer?: Observer;
}

/** `changes` and `aggregates` compare the request with the current release. */
export interface Built extends Edition, Differences {
  readonly request: string;
  readonly hash: string;
  /** The hash, for reading aloud. */
  readonly code: string;
  /** There is no release yet to compare with. */
  readonly first: boolean;
  readonly sources: readonly SourceReport[];
  readonly findings: readonly Finding[];
  /** What the signer will stop at, if it last signed the current release. */
  readonly gates: readonly TrippedGate[];
  /** The feeds and endorsements that the request carries. An endorsement's keys have not been verified here. */
  readonly evidence: readonly EvidenceReport[];
  /** What the signer will find unvouched, if it believes that evidence. */
  readonly unvouched: readonly Unvouched[];
}

/**
 * Collects, repairs, validates and selects entities, and writes the request for a ceremony.
 *
 * @throws {Refusal} If one of our own entities has an error and its source does not hold it (`findings`, with all of them in `data.findings`), or a
 * source is missing, empty or fails its verification.
 * @throws {UsageError} If the configuration is wrong, or `out` holds something other than a request.
 * @throws {EnvironmentError} If a download with no copy to fall back on, or the disk, fails.
 * @example
 * const { code, findings } = await buildRequest({ configuration: 'fedsign.yaml', out: 'request' });
 */
export async function buildRequest(options: BuildOptions): Promise<Built> {
  const configuration = readConfiguration(options.configuration);
  return recordAttempt('build', configuration, options, async (noteSources) => {
    const { built } = await build(configuration, options, true);
    noteSources(built.sources);
    return built;
  });
}

/** A request that is not `durable` is for use at once, in a folder that is fedsign's own. */
export async function build(
  configuration: Configuration,
  {
    out,
    fromRelease,
    cache = true,
    threads,
    clock = systemClock,
    env = process.env,
    observer: outer,
  }: Omit<BuildOptions, 'configuration'>,
  durable: boolean,
): Promise<{ built: Built; written: WrittenRequest }> {
  const now = clock();
  const compromised = compromisedKeysOf(configuration);
  const plan = planSigning(configuration, compromised, now);
  const configured = editionAt(now, configuration);
  const { observer, warnings } = noting(outer);
  requireOutsideSources(resolve(out), configuration.sources);
  for (const warning of plan.warnings) observer.warn(warning);
  const current = latestRelease(configuration.releases);
  const reading = {
    configuration,
    current,
    compromised,
    edition: configured,
    fromRelease,
    threads,
    cache,
    env,
    observer,
  };
  return intoPlace(resolve(out), durable, (folder) => {
    const log = new SourceLog(folder, observer);
    return withValidEntities({ ...reading, scratch: folder, log }, async (valid, store) => {
      const edition = withinFeed(configured, configuration, log);
      const lengths = new Map(
        valid.published.map(({ digest, layout }) => [digest, layout.text.length]),
      );
      const previous = predecessorOf(current, edition, now, lengths);
      const used = previous?.entities.memory.evidence?.used ?? [];
      const declared = declaredKeys(configuration, compromised, valid.withdrawn);
      const common = {
        edition,
        plan,
        store,
        previous,
        declared,
        fromRelease: fromRelease !== undefined,
      };
      observer.progress('Writing the request');
      const spool = new Spool(folder);
      try {
        const carried = await carryEvidence({ configuration, log, used, now, spool, observer });
        const { accepted, draft, provenance, foreseen } = settle(
          valid,
          configuration,
          common,
          carried,
        );
        const written = writeRequest(folder, draft, provenance, foreseen);
        const emptied = configuration.aggregates.filter(
          (one) => !draft.configuration.aggregates.includes(one),
        );
        const all = [
          ...emptied.map(
            ({ name }) =>
              `The aggregate ${name} is left out: all its entities depend on compromised keys.`,
          ),
          ...droppedEvidence(carried, previous),
          ...warningsOf(written.assessment, draft),
        ];
        for (const warning of all) observer.warn(warning);
        writeRequestPage(written, draft, accepted, warnings);
        return { written, built: builtOf(written, edition, accepted, log, out) };
      } finally {
        spool.close();
      }
    });
  });
}

/** Foresees the signer, and again without the imports that it would stop at. */
function settle(
  valid: Accepted,
  configuration: Configuration,
  common: Omit<Draft, 'configuration' | 'entities'>,
  carried: readonly CarriedEvidence[],
) {
  const attempt = (accepted: Accepted) => {
    const entities = accepted.published.toSorted((a, b) => byCodePoint(a.entityID, b.entityID));
    const draft = { ...common, entities, configuration: withoutEmptied(configuration, accepted) };
    const provenance = provenanceOf(draft, carried);
    const { assessment, ...succession } = foresee(draft, provenance, carried);
    const next = withExpiries(assessment.next, entities);
    const foreseen = { ...succession, assessment: { ...assessment, next } };
    return { accepted, draft, provenance, foreseen };
  };
  const first = attempt(valid);
  const accepted = withoutGatedImports(valid, first.draft, first.foreseen.assessment);
  return accepted ? attempt(accepted) : first;
}

function warningsOf(
  { gates, refusals }: Assessment,
  { configuration, previous, plan }: Draft,
): string[] {
  const more = gates.length - MOST_GATES_NAMED;
  const { version = FORMAT_VERSION } = previous?.release.manifest ?? {};
  return [
    ...(version < FORMAT_VERSION
      ? [
          `This request has version ${FORMAT_VERSION}, and the last had version ${version}. Upgrade the signer first.`,
        ]
      : []),
    ...consumerWarnings(configuration, previous?.release, plan),
    ...refusals.map((refusal) => `The signer will refuse the request: ${refusal}.`),
    ...gates
      .slice(0, MOST_GATES_NAMED)
      .map(
        ({ gate, message, advice }) =>
          `The signer will stop at the gate ${gate}: ${message}.${advice ? ` ${advice}.` : ''}`,
      ),
    ...(more > 0
      ? [`It will stop for ${counted(more, 'more reason')}, which fedsign review lists.`]
      : []),
  ];
}

function builtOf(
  { request: { hash }, previous, assessment }: WrittenRequest,
  edition: Edition,
  { sources: reports, findings }: Accepted,
  { fallbacks }: SourceLog,
  request: string,
): Built {
  const { aggregates, memberships, gates, evidence, unvouched } = assessment;
  const sources = reports.map((one) =>
    fallbacks.has(one.name) ? { ...one, fallback: fallbacks.get(one.name) } : one,
  );
  const [first, changes] = [!previous, previous ? assessment.changes : []];
  const compared = { first, aggregates, memberships, changes, gates, evidence, unvouched };
  return { request, hash, code: spokenCode(hash), ...edition, ...compared, sources, findings };
}

function editionAt(now: Date, { publisher, validity, cacheDuration }: Configuration): Edition {
  return {
    publisher,
    createdAt: now.toISOString(),
    validUntil: formatTime(now.getTime() + lengthOf(validity)),
    cacheDuration,
  };
}

/** Passes warnings on, and keeps them for the request's page. */
function noting(outer: Observer | undefined): {
  observer: Required<Observer>;
  warnings: readonly string[];
} {
  const warnings: string[] = [];
  const warn = (message: string): void => {
    warnings.push(message);
    outer?.warn?.(message);
  };
  return { observer: { warn, progress: (message) => outer?.progress?.(message) }, warnings };
}
