import { createRequire } from 'node:module';
import type { XmlElement } from '../xml/tree.js';
import { CHECKS } from './catalogue.js';
import { Clock } from './clock.js';
import { KeyReader } from './key-facts.js';
import { MOST_PER_RULE, note } from './observation.js';
import type { Observation, RuleContext } from './rule.js';
import type { SchemaValidator } from './schema.js';
import { schemaFolders } from './schema-files.js';
import { type Lookups, PublishedView } from './view.js';

/** Checks entities, one at a time. Make one for each thread. */
export class RuleRunner {
  readonly keys = new KeyReader();
  readonly #schema: SchemaValidator;
  readonly #lookups: Lookups;

  static async create(env: NodeJS.ProcessEnv): Promise<RuleRunner> {
    const { SchemaValidator } = await import('./schema.js');
    return new RuleRunner(new SchemaValidator(schemaFolders(env)));
  }

  private constructor(schema: SchemaValidator) {
    let tldts: typeof import('tldts') | undefined;
    this.#schema = schema;
    this.#lookups = {
      schemaProblems: (root, text) => schema.problems(root, text),
      keyFacts: (material) => this.keys.read(material),
      suffixSection(domain) {
        // `import` would first scan the whole suffix list for the names that it exports.
        tldts ??= createRequire(import.meta.url)('tldts') as typeof import('tldts');
        const { publicSuffix, isPrivate } = tldts.parse(domain, {
          allowPrivateDomains: true,
          extractHostname: false,
        });
        return publicSuffix !== domain ? undefined : isPrivate ? 'private' : 'icann';
      },
    };
  }

  /** `publishedText` is what `publishedForm(entity)` returned. */
  check(entity: XmlElement, publishedText: string, context: RuleContext): Observation[] {
    const view = new PublishedView(entity, publishedText, this.#lookups);
    const found: Observation[] = [];
    const timed = { ...context, clock: new Clock(context, context.bounds) };
    for (const rule of CHECKS) {
      let count = 0;
      for (const problem of rule.check(view, timed)) {
        note(found, rule.name, problem, ++count);
        if (count > MOST_PER_RULE) break;
      }
    }
    return found;
  }

  dispose(): void {
    this.#schema.dispose();
  }
}
