import { realpathSync, statSync } from 'node:fs';
import { Refusal, UsageError } from '../base/errors.js';
import { ifNamedFileOpens } from '../base/named-files.js';
import type { Observer } from '../base/observer.js';
import { type Clock, systemClock } from '../base/time.js';
import { compromisedKeysOf } from '../formats/compromised-keys.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Finding, Profile } from '../formats/findings.js';
import { policyOf } from '../rules/configured.js';
import { inBatches, inputsOfFile, type SourceInput } from '../sources/inputs.js';
import { metadataFilesAt } from '../sources/source-files.js';
import type { SourceSettings } from './check-batch.js';
import { checkSources } from './check-sources.js';
import { assessEntities } from './entity-findings.js';
import { catalogueOf, findingsOf, isError } from './severity-policy.js';

export interface CheckOptions {
  readonly profile?: Profile;
  /** The path of a fedsign.yaml, for its overrides, waivers, edits, module and compromised keys. */
  readonly configuration?: string;
  /** Judge the files as this source of the configuration. By default, as its first registry. */
  readonly source?: string;
  readonly threads?: number;
  readonly clock?: Clock;
  readonly env?: NodeJS.ProcessEnv;
  readonly observer?: Observer;
}

export interface Checked {
  readonly files: number;
  readonly entities: number;
  readonly errors: number;
  readonly findings: readonly Finding[];
}

/**
 * Repairs and checks entities as a build would, and changes no file. A file that does not parse is a finding.
 *
 * @example
 * const { errors, findings } = await checkMetadata(['entities'], { profile: 'strict' });
 */
export async function checkMetadata(
  paths: readonly string[],
  options: CheckOptions = {},
): Promise<Checked> {
  const now = (options.clock ?? systemClock)();
  // The YAML parser is loaded only when there is YAML, for a fast start on one file.
  const configuration =
    options.configuration === undefined
      ? undefined
      : (await import('../formats/configuration.js')).readConfiguration(options.configuration);
  const chosen = sourceFor(configuration, options.source);
  const source = { ...chosen, profile: options.profile ?? chosen.profile };
  const policy = policyOf(configuration, source, await catalogueOf(configuration), now);
  const files = filesAt(paths, options.observer);
  const compromised = configuration ? compromisedKeysOf(configuration) : new Set<string>();
  const setup = {
    purpose: 'check',
    configuration,
    sources: [source],
    compromised,
    now,
    env: options.env ?? process.env,
  } as const;
  const checked = await checkSources(setup, inBatches(0, inputsOfFiles(files)), options);
  const entities = assessEntities(checked, [source], () => policy);
  const problems = checked.flatMap((checked) => checked.problems);
  if (entities.length + problems.length === 0)
    throw new Refusal(
      'source-empty',
      `There are no entities in ${paths.join(', ')}. Check the path.`,
    );
  const findings = [
    ...problems.flatMap((problem) =>
      findingsOf([problem], { entityID: null, file: problem.file }, policy),
    ),
    ...entities.flatMap((one) => one.findings),
  ];
  return {
    files: files.length,
    entities: entities.length,
    errors: findings.filter(isError).length,
    findings,
  };
}

function sourceFor(
  configuration: Configuration | undefined,
  name: string | undefined,
): SourceSettings {
  const source = configuration?.sources.find((one) =>
    name === undefined ? one.kind === 'registry' : one.name === name,
  );
  if (source || name === undefined) return source ?? { name: '' };
  throw new UsageError(
    'usage',
    `There is no source named ${name}. Give -c with a configuration that has one.`,
  );
}

/** A file that is named twice, or lies in a folder that is named too, is no duplicate of itself. */
function filesAt(paths: readonly string[], observer: Observer | undefined): string[] {
  const files = paths.flatMap((path) => {
    ifNamedFileOpens(path, 'file or folder', () => statSync(path));
    return metadataFilesAt(path, observer);
  });
  if (paths.length === 1) return files;
  return [...new Map(files.map((file) => [realpathSync(file), file])).values()];
}

async function* inputsOfFiles(files: readonly string[]): AsyncGenerator<SourceInput> {
  for (const file of files) yield* inputsOfFile(file, file);
}
