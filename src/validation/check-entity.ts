import type { Arena } from '../base/arena.js';
import { sha256 } from '../base/hash.js';
import { applyEdits } from '../edits/attribute-edits.js';
import { removeCompromisedKeys } from '../edits/key-removal.js';
import { isSelected } from '../edits/selection.js';
import { isCompromised } from '../formats/compromised-keys.js';
import type { Inherited } from '../metadata/entities.js';
import { certificateFromBase64 } from '../metadata/entity-keys.js';
import { publishedForm } from '../metadata/published-form.js';
import type { TimeBounds } from '../rules/clock.js';
import { ruleContextOf } from '../rules/configured.js';
import { repairEntity } from '../rules/repair.js';
import { type RepairSettings, repairSettingsOf } from '../rules/repair-settings.js';
import type { RuleContext } from '../rules/rule.js';
import type { RuleRunner } from '../rules/rule-runner.js';
import type { XmlElement } from '../xml/tree.js';
import type { CheckSetup, SourceSettings } from './check-setup.js';
import type { OperatorModule } from './operator-module.js';
import type { CheckedEntity } from './outcome.js';
import { publishedTextOf } from './published-text.js';
import { storeEntity } from './stored-entity.js';

/** Repairs, edits and checks the entities of one source. */
export class EntityChecker {
  readonly #setup: CheckSetup;
  readonly #source: SourceSettings;
  readonly #runner: RuleRunner;
  readonly #module: OperatorModule | undefined;
  readonly #context: RuleContext;
  readonly #repairSettings: RepairSettings;

  constructor(
    setup: CheckSetup,
    source: SourceSettings,
    runner: RuleRunner,
    module: OperatorModule | undefined,
  ) {
    const { configuration, compromised, now, validUntil } = setup;
    this.#setup = setup;
    this.#source = source;
    this.#runner = runner;
    this.#module = module;
    this.#repairSettings = repairSettingsOf(configuration, source);
    this.#context = ruleContextOf(configuration, source, {
      now,
      validUntil,
      isCompromised: (key) => isCompromised(compromised, key),
    });
  }

  /**
   * Adds the entity's parts to `arena`, and narrows `bounds` to the times for which the result holds.
   * Undefined if the source's filters leave it out. The signer repeats the steps up to `publishedForm`
   * on the evidence, in this order and without the module.
   */
  check(
    entity: XmlElement,
    inherited: Inherited,
    bounds: TimeBounds,
    arena: Arena,
  ): CheckedEntity | undefined {
    const { configuration, compromised, purpose } = this.#setup;
    const { name } = this.#source;
    const context = { ...this.#context, bounds };
    const repairs = repairEntity(entity, inherited, this.#repairSettings, context);
    if (purpose === 'build' && !isSelected(this.#source, entity, name)) return undefined;
    const edited = this.#edit(entity);
    const removal = removeCompromisedKeys(entity, purpose === 'build' ? compromised : new Set());
    const { text } = publishedForm(entity);
    const observations = removal.withheld
      ? []
      : [
          ...repairs,
          ...this.#runner.check(entity, text, context),
          ...(this.#module?.check(entity, name) ?? []),
        ];
    const stored = storeEntity(entity, text, arena, {
      discovery: Boolean(configuration?.discovery),
      readCertificate: (base64) =>
        this.#runner.keys.remembered(base64) ?? certificateFromBase64(base64),
    });
    return {
      ...stored,
      ...edited,
      ...this.#selections(entity),
      observations: [...observations, ...removal.observations],
      withdrawn: removal.keys,
      withheld: removal.withheld,
    };
  }

  #edit(entity: XmlElement): Pick<CheckedEntity, 'uneditedDigest' | 'editedByModule'> {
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
