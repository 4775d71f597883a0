import type { Configuration, Source } from '../formats/configuration-types.js';
import type { AttributePattern } from '../formats/findings.js';

/** All that steers the repairs of one source. A request states it as JSON; schemas/repairs.schema.json describes it. */
export interface RepairSettings {
  /** Absent for `check` with no configuration. */
  readonly kind?: Source['kind'];
  readonly publisher?: string;
  readonly extensions?: readonly string[];
  readonly denyAttributes?: readonly AttributePattern[];
}

export function repairSettingsOf(
  configuration: Configuration | undefined,
  source: Partial<Source>,
): RepairSettings {
  return {
    kind: source.kind,
    publisher: configuration?.publisher,
    extensions: configuration?.extensions.length ? configuration.extensions : undefined,
    denyAttributes: source.denyAttributes,
  };
}
