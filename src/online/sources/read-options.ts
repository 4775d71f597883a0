import type { Observer } from '../../core/base/observer.js';
import type { Spool } from '../../core/base/spool.js';
import type { Clock } from '../../core/base/time.js';
import type { Source } from '../../core/formats/configuration-types.js';

export interface ReadOptions {
  /** Holds a feed's entities until the whole feed has passed. */
  readonly spool: Spool;
  /** The folder in which a signed feed's parse is remembered. Absent if the cache is off. */
  readonly feedMemoryOf?: (source: Source) => string;
  readonly clock: Clock;
  readonly env: NodeJS.ProcessEnv;
  readonly observer: Observer;
}
