import type { Observer } from '../../core/base/observer.js';
import type { Edition } from '../../core/entities/documents.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Release } from '../../core/formats/release.js';
import type { SourceLog } from '../sources/source-log.js';

export interface ValidateOptions {
  readonly configuration: Configuration;
  readonly compromised: CompromisedKeys;
  readonly edition: Edition;
  /** A folder on the disk that has room for all the entities. */
  readonly scratch: string;
  /** Whether what earlier builds worked out may be used, and this one's kept. */
  readonly cache: boolean;
  /** The current release, from which an entity is held. */
  readonly current: Release | undefined;
  readonly fromRelease?: string;
  readonly threads?: number;
  readonly env: NodeJS.ProcessEnv;
  readonly observer: Observer;
  readonly log: SourceLog;
}
