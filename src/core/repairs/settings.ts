import type { Source } from '../formats/configuration-types.js';
import type { AttributePattern } from '../formats/findings.js';
import type { Tolerance } from './tolerance.js';

/**
 * All that steers the repairs of one source. A request states it as JSON; schemas/repairs.schema.json describes it.
 * A member that has its default, or that does not bear on this kind of source, is absent.
 */
export interface RepairSettings {
  /** Absent for `check` with no configuration. */
  readonly kind?: Source['kind'];
  readonly publisher?: string;
  readonly extensions?: readonly string[];
  readonly denyAttributes?: readonly AttributePattern[];
  /** The repairs that are not made. One that is not `optional` is made even so. */
  readonly off?: readonly string[];
  /** The URL in each language, for the RegistrationInfo that is added. */
  readonly registrationPolicy?: Readonly<Record<string, string>>;
  readonly maxLogoLength?: number;
  /** In lower case. */
  readonly publicSuffixScopes?: readonly string[];
  /** Faults that the operator accepts, so that the part at fault stays in an import. */
  readonly tolerated?: readonly Tolerance[];
}
