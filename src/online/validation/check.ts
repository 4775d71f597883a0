import { statSync } from 'node:fs';
import { Refusal, UsageError } from '../../core/base/errors.js';
import { ifNamedFileOpens } from '../../core/base/named-files.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import { compromisedKeysOf } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Finding, Profile } from '../../core/formats/findings.js';
import { inputsOfFiles } from '../sources/inputs.js';
import { metadataFilesIn } from '../sources/source-files.js';
import type { SourceSettings } from './check-entity.js';
import { checkSources } from './check-sources.js';
import { catalogueOf, isError } from './findings.js';
import { judgeSources } from './judge-sources.js';
import { OperatorModule } from './operator-module.js';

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
 * @throws UsageError `file-missing` for a path that does not exist, `usage` for an unknown source,
 *   and `bad-configuration` or `bad-module` for a fault in the configuration or its module.
 * @throws Refusal `source-empty` if the paths hold no entity.
 * @throws EnvironmentError `schemas-missing` if the SAML schemas cannot be found.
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
      : (await import('../configuration/configuration.js')).readConfiguration(
          options.configuration,
        );
  const chosen = sourceFor(configuration, options.source);
  const source = { ...chosen, profile: options.profile ?? chosen.profile };
  const module = await OperatorModule.of(configuration);
  const catalogue = catalogueOf(configuration, module);
  for (const path of paths) ifNamedFileOpens(path, 'file or folder', () => statSync(path));
  const files = metadataFilesIn(paths, options.observer);
  const compromised = configuration ? compromisedKeysOf(configuration) : new Set<string>();
  const setup = {
    purpose: 'check',
    configuration,
    sources: [source],
    compromised,
    moduleUrl: module?.url,
    now,
    env: options.env ?? process.env,
  } as const;
  const { threads, observer } = options;
  const checked = await checkSources(setup, () => inputsOfFiles(files), { threads, observer });
  const judged = judgeSources(checked, setup, catalogue);
  const entities = judged.flatMap((one) => one.entities);
  const findings = [
    ...judged.flatMap((one) => one.fileFindings),
    ...entities.flatMap((one) => one.findings),
  ];
  if (entities.length + findings.length === 0)
    throw new Refusal(
      'source-empty',
      `There are no entities in ${paths.join(', ')}. Check the path.`,
    );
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
