import type { Observer } from '../base/observer.js';
import { mapInOrder } from '../base/pool.js';
import type { Spool } from '../base/spool.js';
import { counted, detached } from '../base/text.js';
import type { Batch } from '../sources/inputs.js';
import type { BatchResult, CheckedEntity, CheckSetup, FileProblem } from './check-batch.js';
import { type Stored, totalOf } from './stored-entity.js';

export interface Candidate extends CheckedEntity, Stored {}

/** What one source has yielded. */
export interface CheckedSource {
  readonly entities: Candidate[];
  readonly problems: FileProblem[];
}

/** Repairs and checks every entity, on several threads. What would be published waits in `spool`. */
export async function checkSources(
  setup: CheckSetup,
  batches: AsyncIterable<Batch>,
  options: { readonly spool?: Spool; readonly threads?: number; readonly observer?: Observer },
): Promise<CheckedSource[]> {
  const checked = setup.sources.map((): CheckedSource => ({ entities: [], problems: [] }));
  const job = {
    module: new URL('./check-batch.js', import.meta.url),
    setup: { ...setup, env: { ...setup.env } },
    threads: options.threads,
  };
  const shared = sharing();
  let count = 0;
  for await (const { source, entities, problems, bytes } of mapInOrder<
    CheckSetup,
    Batch,
    BatchResult
  >(job, batches)) {
    let offset = options.spool?.add(bytes).offset ?? 0;
    for (const entity of entities) {
      const observations = entity.observations.map(({ rule, line, message }) => ({
        rule: shared(rule),
        line,
        message: shared(message),
      }));
      checked[source]?.entities.push({
        ...entity,
        file: shared(entity.file),
        registrar: entity.registrar && shared(entity.registrar),
        observations,
        offset,
      });
      offset += totalOf(entity.lengths);
    }
    checked[source]?.problems.push(...problems);
    count += entities.length;
    options.observer?.progress?.(`Checked ${counted(count, 'entity')}`);
  }
  return checked;
}

/** Thousands of entities get the same few messages, and each is a new string that may keep a whole file's text alive. */
function sharing(): (text: string) => string {
  const known = new Map<string, string>();
  return (text) => {
    const first = known.get(text);
    if (first !== undefined) return first;
    const copy = detached(text);
    known.set(copy, copy);
    return copy;
  };
}
