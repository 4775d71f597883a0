import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Observer } from '../base/observer.js';
import { byCodePoint } from '../base/text.js';
import { type Clock, formatTime, lengthOf, systemClock } from '../base/time.js';
import { compromisedKeysOf } from '../formats/compromised-keys.js';
import { readConfiguration } from '../formats/configuration.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Finding } from '../formats/findings.js';
import { latestRelease } from '../formats/release.js';
import { spokenCode } from '../formats/request-code.js';
import type { Differences } from '../history/comparison.js';
import { massRemovals, sortAbruptChanges, type TrippedGate } from '../history/gates.js';
import { planSigning } from '../keys/signing-plan.js';
import type { Edition } from '../metadata/documents.js';
import type { SourceReport } from '../validation/accept.js';
import { withValidEntities } from '../validation/validate-sources.js';
import { withoutEmptied } from './documents.js';
import { intoPlace, requireOutsideSources, requireReplaceable } from './request-folder.js';
import { type RequestDraft, writeRequest, writeRequestPage } from './write-request.js';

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
}

/**
 * Collects, repairs, validates and selects entities, and writes the request for a ceremony.
 *
 * @example
 * const { code, findings } = await buildRequest({ configuration: 'fedsign.yaml', out: 'request' });
 */
export async function buildRequest(options: BuildOptions): Promise<Built> {
  const now = (options.clock ?? systemClock)();
  const out = resolve(options.out);
  const configuration = readConfiguration(options.configuration);
  const compromised = compromisedKeysOf(configuration);
  const plan = planSigning(configuration, compromised, now);
  const edition = editionAt(now, configuration);
  requireOutsideSources(out, configuration.sources);
  requireReplaceable(out);
  mkdirSync(dirname(out), { recursive: true });
  const { observer, warnings } = noting(options.observer);
  for (const warning of plan.warnings) observer.warn(warning);
  const { fromRelease, threads, cache = true, env = process.env } = options;
  const reading = { scratch: dirname(out), cache, fromRelease, threads, env, observer };
  return withValidEntities(
    { configuration, compromised, edition, ...reading },
    async (accepted, store) => {
      observer.progress('Writing the request');
      const draft: RequestDraft = {
        configuration: withoutEmptied(configuration, accepted, observer),
        edition,
        plan,
        entities: accepted.published.toSorted((a, b) => byCodePoint(a.entityID, b.entityID)),
        store,
        accepted,
        compromised,
        previous: latestRelease(configuration.releases),
      };
      return intoPlace(out, (folder) => {
        const { request, comparison } = writeRequest(folder, draft);
        const abrupt = sortAbruptChanges(comparison.abrupt);
        const gates = [
          ...massRemovals(comparison.aggregates, configuration.maxRemoved),
          ...abrupt.gates,
        ];
        for (const { gate, message } of gates)
          observer.warn(`The signer will stop at the gate ${gate}: ${message}.`);
        writeRequestPage(request, comparison, draft, [
          ...warnings.map((warning) => warning.replaceAll(`${configuration.folder}/`, '')),
          ...abrupt.notes,
        ]);
        const { first, aggregates } = comparison;
        const { sources, findings } = accepted;
        const changes = first ? [] : comparison.changes;
        return {
          request: options.out,
          hash: request.hash,
          code: spokenCode(request.hash),
          ...edition,
          first,
          aggregates,
          changes,
          gates,
          sources,
          findings,
        };
      });
    },
  );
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
