import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import type { RunTimes } from '../../core/rules/clock.js';

/** With no configuration, `check` does not know whose entities it is given. */
export type SourceSettings = Omit<Source, 'kind'> & Partial<Pick<Source, 'kind'>>;

/** All that a thread needs in order to check entities. */
export interface CheckSetup extends RunTimes {
  /** `build` removes compromised keys and filters sources; `check` reports on all that it is given. */
  readonly purpose: 'build' | 'check';
  readonly configuration?: Configuration;
  readonly sources: readonly SourceSettings[];
  readonly compromised: CompromisedKeys;
  /** The `url` of the operator's module. */
  readonly moduleUrl?: string;
  readonly env: NodeJS.ProcessEnv;
}

export type BuildSetup = CheckSetup & { readonly configuration: Configuration };
