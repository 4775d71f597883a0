import type { Observer } from '../base/observer.js';
import type { Spool } from '../base/spool.js';
import type { Clock } from '../base/time.js';
import type { Source } from '../formats/configuration-types.js';

export interface ReadOptions {
  /** Holds a feed's entities until the whole feed has passed. */
  readonly spool: Spool;
  /** The folder in which a signed feed's parse is remembered. Absent if the cache is off. */
  readonly feedMemoryOf?: (source: Source) => string;
  readonly clock: Clock;
  readonly env: NodeJS.ProcessEnv;
  readonly observer: Observer;
}
