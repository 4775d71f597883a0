import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { systemCode } from '../../core/base/errors.js';
import { remove } from '../../core/base/files.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';

/** Where the parse of each signed source is remembered. Removes that of a source that is gone. */
export function feedMemoriesOf({ cache, sources }: Configuration): (source: Source) => string {
  const folder = join(cache, 'parsed-feeds');
  const signed = sources.filter(({ trust, ca }) => trust || ca).map(({ name }) => name);
  try {
    for (const name of readdirSync(folder)) if (!signed.includes(name)) remove(join(folder, name));
  } catch (error) {
    // A build does without a cache that is missing or cannot be written.
    if (!systemCode(error)) throw error;
  }
  return ({ name }) => join(folder, name);
}
