import { Clock } from '../../core/rules/clock.js';
import { KeyReader } from '../../core/rules/key-facts.js';
import { MOST_PER_RULE, note } from '../../core/rules/observation.js';
import type { Observation, Rule, RuleContext } from '../../core/rules/rule.js';
import { PublishedView, type SchemaError } from '../../core/rules/view.js';
import type { XmlElement } from '../../core/xml/tree.js';
import { CHECKS } from '../checks/catalogue.js';
import type { SchemaValidator } from '../xml-schema/schema.js';
import { schemaFolders } from '../xml-schema/schema-files.js';

/** Checks entities, one at a time. Make one for each thread. */
export class RuleRunner {
  readonly keys = new KeyReader();
  readonly #schema: SchemaValidator;
  readonly #selections = new WeakMap<readonly string[], readonly Rule[]>();

  static async create(env: NodeJS.ProcessEnv): Promise<RuleRunner> {
    const { SchemaValidator } = await import('../xml-schema/schema.js');
    return new RuleRunner(new SchemaValidator(schemaFolders(env)));
  }

  private constructor(schema: SchemaValidator) {
    this.#schema = schema;
  }

  /** `publishedText` is what `publishedForm(entity)` returned. */
  schemaErrorsIn(publishedText: string): readonly SchemaError[] {
    return this.#schema.errorsIn(publishedText);
  }

  check(
    entity: XmlElement,
    publishedText: string,
    context: RuleContext,
    schemaErrors = this.schemaErrorsIn(publishedText),
  ): Observation[] {
    const view = new PublishedView(entity, publishedText, schemaErrors, this.keys);
    const found: Observation[] = [];
    const timed = { ...context, clock: new Clock(context, context.bounds) };
    for (const rule of this.#checksWithout(context.skipped)) {
      let count = 0;
      for (const problem of rule.check(view, timed)) {
        note(found, rule.name, problem, ++count);
        if (count > MOST_PER_RULE) break;
      }
    }
    return found;
  }

  #checksWithout(skipped: readonly string[] | undefined): readonly Rule[] {
    if (!skipped) return CHECKS;
    const checks =
      this.#selections.get(skipped) ?? CHECKS.filter(({ name }) => !skipped.includes(name));
    this.#selections.set(skipped, checks);
    return checks;
  }

  dispose(): void {
    this.#schema.dispose();
  }
}
