import { resolve } from 'node:path';
import type { Observer } from '../../core/base/observer.js';
import { byCodePoint, counted } from '../../core/base/text.js';
import { type Clock, formatTime, lengthOf, systemClock } from '../../core/base/time.js';
import type { Differences } from '../../core/comparison/comparison.js';
import type { Edition } from '../../core/entities/documents.js';
import type { EvidenceReport } from '../../core/evidence/evidence.js';
import type { Unvouched } from '../../core/evidence/unvouched.js';
import {
  type CompromisedKeys,
  compromisedKeysOf,
  declaredKeys,
} from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Finding } from '../../core/formats/findings.js';
import { spokenCode } from '../../core/formats/request-code.js';
import type { TrippedGate } from '../../core/gates/gates.js';
import { readConfiguration } from '../configuration/configuration.js';
import { withLatestRelease } from '../release/release-comparison.js';
import { consumerWarnings } from '../signing-plan/consumer-warnings.js';
import { planSigning } from '../signing-plan/signing-plan.js';
import type { SourceReport } from '../validation/accept.js';
import type { OnChecked } from '../validation/check-sources.js';
import { withValidEntities } from '../validation/validate-sources.js';
import { withoutEmptied } from './documents.js';
import { withoutGatedImports } from './gated-imports.js';
import type { RequestDraft } from './request-draft.js';
import { intoPlace, requireOutsideSources } from './request-folder.js';
import { writeRequestPage } from './write-page.js';
import { type WrittenRequest, writeRequest } from './write-request.js';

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
 * @throws {Refusal} If one of our own entities has an error (`findings`, with all of them in `data.findings`), or a
 * source is missing, empty or fails its verification.
 * @throws {UsageError} If the configuration is wrong, or `out` holds something other than a request.
 * @throws {EnvironmentError} If a download with no copy to fall back on, or the disk, fails.
 * @example
 * const { code, findings } = await buildRequest({ configuration: 'fedsign.yaml', out: 'request' });
 */
export function buildRequest(options: BuildOptions): Promise<Built> {
  return build(options, true);
}

/** For a request that is used at once, in a folder that is fedsign's own. It need not survive a power cut. */
export function buildScratchRequest(options: BuildOptions, onChecked?: OnChecked): Promise<Built> {
  return build(options, false, onChecked);
}

async function build(
  options: BuildOptions,
  durable: boolean,
  onChecked?: OnChecked,
): Promise<Built> {
  const now = (options.clock ?? systemClock)();
  const out = resolve(options.out);
  const configuration = readConfiguration(options.configuration);
  const compromised = compromisedKeysOf(configuration);
  const plan = planSigning(configuration, compromised, now);
  const edition = editionAt(now, configuration);
  const { observer, warnings } = noting(options.observer);
  requireOutsideSources(out, configuration.sources);
  for (const warning of plan.warnings) observer.warn(warning);
  return intoPlace(out, durable, (folder) =>
    withValidEntities(
      {
        ...readingOf(options),
        configuration,
        compromised,
        edition,
        scratch: folder,
        observer,
        onChecked,
      },
      (valid, store) =>
        withLatestRelease(configuration.releases, async (previous) => {
          observer.progress('Writing the request');
          const accepted = withoutGatedImports(valid, configuration, previous?.index, now);
          const draft = draftOf(
            { configuration, edition, plan, store, previous, accepted },
            compromised,
            options,
            observer,
          );
          const written = await writeRequest(folder, draft, observer);
          for (const warning of warningsOf(written, draft)) observer.warn(warning);
          writeRequestPage(written, draft, warnings);
          return builtOf(written, draft, options.out);
        }),
    ),
  );
}

function readingOf({ fromRelease, threads, cache = true, env = process.env }: BuildOptions) {
  return { fromRelease, threads, cache, env };
}

function draftOf(
  parts: Pick<
    RequestDraft,
    'configuration' | 'edition' | 'plan' | 'store' | 'previous' | 'accepted'
  >,
  compromised: CompromisedKeys,
  options: BuildOptions,
  observer: Observer,
): RequestDraft {
  const { configuration, accepted } = parts;
  return {
    ...parts,
    configuration: withoutEmptied(configuration, accepted, observer),
    entities: accepted.published.toSorted((a, b) => byCodePoint(a.entityID, b.entityID)),
    declared: declaredKeys(configuration, compromised, accepted.withdrawn),
    fromRelease: options.fromRelease !== undefined,
    cache: options.cache ?? true,
  };
}

function warningsOf(
  { gates }: WrittenRequest,
  { configuration, previous, plan }: RequestDraft,
): string[] {
  const more = gates.length - MOST_GATES_NAMED;
  return [
    ...(previous?.manifest.version === 1
      ? ['This request has version 2, and the last had version 1. Upgrade the signer first.']
      : []),
    ...consumerWarnings(configuration, previous, plan),
    ...gates
      .slice(0, MOST_GATES_NAMED)
      .map(({ gate, message }) => `The signer will stop at the gate ${gate}: ${message}.`),
    ...(more > 0
      ? [`It will stop for ${counted(more, 'more reason')}, which fedsign review lists.`]
      : []),
  ];
}

function builtOf(written: WrittenRequest, { edition, accepted }: RequestDraft, out: string): Built {
  const {
    request: { hash },
    first,
    aggregates,
    memberships,
    gates,
    evidence,
    unvouched,
  } = written;
  const { sources, findings } = accepted;
  const changes = first ? [] : written.changes;
  return {
    request: out,
    hash,
    code: spokenCode(hash),
    ...edition,
    first,
    aggregates,
    memberships,
    changes,
    gates,
    evidence,
    unvouched,
    sources,
    findings,
  };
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
