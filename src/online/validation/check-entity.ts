import { sha256 } from '../../core/base/hash.js';
import { counted, detached } from '../../core/base/text.js';
import { applyEdits } from '../../core/edits/attribute-edits.js';
import { removeCompromisedKeys } from '../../core/edits/key-removal.js';
import { isSelected } from '../../core/edits/selection.js';
import type { Inherited } from '../../core/entities/entities.js';
import { registrarsOf } from '../../core/entities/entity.js';
import { certificateFromBase64 } from '../../core/entities/entity-keys.js';
import { publishedForm } from '../../core/entities/published-form.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import { isCompromised } from '../../core/formats/compromised-keys.js';
import type { Configuration, Source } from '../../core/formats/configuration-types.js';
import { repairEntity } from '../../core/repairs/repair.js';
import { repairSettingsOf } from '../../core/repairs/repair-settings.js';
import type { RunTimes, TimeBounds } from '../../core/rules/clock.js';
import { referencesIn, unusualNameCharactersIn } from '../../core/rules/consumer-limits.js';
import type { Observation, RepairSettings, RuleContext } from '../../core/rules/rule.js';
import { isPublicSuffix } from '../../core/rules/syntax/scopes.js';
import type { SchemaError } from '../../core/rules/view.js';
import { NS } from '../../core/xml/namespaces.js';
import { createElement, walk, type XmlElement } from '../../core/xml/tree.js';
import type { Arena } from '../threads/arena.js';
import { ruleContextOf } from './configured.js';
import type { Share } from './cross-entity.js';
import type { OperatorModule } from './operator-module.js';
import type { CheckedEntity } from './outcome.js';
import { publishedTextOf } from './published-text.js';
import type { RuleRunner } from './rule-runner.js';
import { storeEntity } from './stored-entity.js';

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

/** An entity that is repaired and edited, and has yet to meet the built-in checks. */
export interface PreparedEntity {
  readonly entity: XmlElement;
  /** As it would be published. */
  readonly text: string;
  readonly context: RuleContext;
  readonly repairs: readonly Observation[];
  /** What the rules of an operator's module saw. */
  readonly ofModule: readonly Observation[];
  readonly edited: Pick<CheckedEntity, 'uneditedDigest' | 'editedByModule'>;
  readonly publicSuffixes: readonly string[];
  readonly removal: ReturnType<typeof removeCompromisedKeys>;
  /** Why it is not checked. Then `entity` only says whose it is. */
  readonly oversize?: Observation;
}

/** The largest of eduGAIN's entities has some 600 elements. */
const MOST_IMPORTED_NODES = 20_000;

/** Empties an import that is too large, so that no costly step sees it. */
function emptyIfOversize(entity: XmlElement): Observation | undefined {
  let nodes = 0;
  walk(entity, ({ attributes }) => {
    nodes += 1 + attributes.length;
  });
  if (nodes <= MOST_IMPORTED_NODES) return undefined;
  const registration = registrarsOf(entity)
    .slice(0, 1)
    .map((registrationAuthority) =>
      createElement(NS.mdrpi, 'RegistrationInfo', { registrationAuthority }),
    );
  entity.children = [createElement(NS.md, 'Extensions', {}, registration)];
  const message = `The entity has ${counted(nodes, 'element')} and attributes, and an import may have ${MOST_IMPORTED_NODES.toLocaleString('en')}. Its registrar can shorten it.`;
  return { rule: 'entity-limits', line: entity.line, message };
}

/** Repairs, edits and checks the entities of one source. */
export class EntityChecker {
  readonly #setup: CheckSetup;
  readonly #source: SourceSettings;
  readonly #module: OperatorModule | undefined;
  readonly #context: RuleContext;
  readonly #repairSettings: RepairSettings;

  constructor(setup: CheckSetup, source: SourceSettings, module: OperatorModule | undefined) {
    const { configuration, compromised, now, validUntil } = setup;
    this.#setup = setup;
    this.#source = source;
    this.#module = module;
    this.#repairSettings = repairSettingsOf(configuration, source);
    this.#context = ruleContextOf(configuration, source, {
      now,
      validUntil,
      isCompromised: (key) => isCompromised(compromised, key),
    });
  }

  /**
   * Undefined if the source's filters leave it out. It and `check` narrow `bounds` to the times for
   * which their result holds. The signer repeats these steps on the evidence, in this order and
   * without the module.
   */
  prepare(
    entity: XmlElement,
    inherited: Inherited,
    bounds: TimeBounds,
  ): PreparedEntity | undefined {
    const { compromised, purpose } = this.#setup;
    const context = { ...this.#context, bounds };
    const publicSuffixes: string[] = [];
    const isSuffix = (domain: string): boolean =>
      isPublicSuffix(domain) && publicSuffixes.push(detached(domain)) > 0;
    const repairs = repairEntity(entity, inherited, this.#repairSettings, { ...context, isSuffix });
    if (purpose === 'build' && !isSelected(this.#source, entity, this.#source.name))
      return undefined;
    const oversize = this.#source.kind === 'import' ? emptyIfOversize(entity) : undefined;
    const edited = oversize ? { editedByModule: false } : this.#edit(entity);
    const removal = removeCompromisedKeys(entity, purpose === 'build' ? compromised : new Set());
    const { text } = publishedForm(entity);
    // A module sees one entity from its edits to its rules, with no other in between.
    const ofModule =
      removal.withheld || oversize ? [] : (this.#module?.check(entity, this.#source.name) ?? []);
    return { entity, text, context, repairs, ofModule, edited, publicSuffixes, removal, oversize };
  }

  /** Adds the entity's parts to `arena`. */
  check(
    {
      entity,
      text,
      context,
      repairs,
      ofModule,
      edited,
      publicSuffixes,
      removal,
      oversize,
    }: PreparedEntity,
    runner: RuleRunner,
    schemaErrors: readonly SchemaError[],
    arena: Arena,
  ): CheckedEntity {
    const observations = removal.withheld
      ? removal.observations
      : repairs.concat(
          oversize ?? runner.check(entity, text, context, schemaErrors),
          ofModule,
          removal.observations,
        );
    const stored = storeEntity(entity, text, arena, {
      discovery: Boolean(this.#setup.configuration?.discovery),
      readCertificate: (base64) => runner.keys.remembered(base64) ?? certificateFromBase64(base64),
    });
    return Object.assign(stored, edited, this.#selections(entity), {
      observations,
      publicSuffixes: publicSuffixes.length > 0 ? publicSuffixes : undefined,
      withdrawn: removal.keys,
      withheld: removal.withheld,
      share: this.#shareOf(entity, text),
    });
  }

  #shareOf(entity: XmlElement, text: string): Share | undefined {
    const references = text.includes('&') ? referencesIn(entity) : 0;
    const dictionary = unusualNameCharactersIn(entity);
    const imported = this.#source.kind === 'import';
    return references + dictionary > 0 ? { imported, references, dictionary } : undefined;
  }

  #edit(entity: XmlElement): PreparedEntity['edited'] {
    const { name } = this.#source;
    const edits = this.#setup.configuration?.edits ?? [];
    // Only a copy from another source is ever compared with it.
    const mayBeCompared =
      this.#setup.sources.length > 1 &&
      (this.#module?.hasEdits || edits.some((edit) => isSelected(edit, entity, name)));
    const uneditedDigest = mayBeCompared ? sha256(publishedTextOf(entity)) : undefined;
    applyEdits(entity, name, edits);
    return { uneditedDigest, editedByModule: this.#module?.edit(entity, name) ?? false };
  }

  #selections(entity: XmlElement): Pick<CheckedEntity, 'selectedBy' | 'excludedBy'> {
    const [selectedBy, excludedBy]: [string[], string[]] = [[], []];
    for (const { name, select, exclude } of this.#setup.configuration?.aggregates ?? []) {
      if (isSelected({ select }, entity, this.#source.name)) selectedBy.push(name);
      if (!isSelected({ exclude }, entity, this.#source.name)) excludedBy.push(name);
    }
    return { selectedBy, excludedBy };
  }
}
