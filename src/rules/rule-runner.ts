import { createRequire } from 'node:module';
import { shortened } from '../base/text.js';
import type { Inherited } from '../metadata/entities.js';
import type { XmlElement } from '../xml/tree.js';
import { CHECKS, REPAIRS } from './catalogue.js';
import { KeyReader } from './key-facts.js';
import type { Observation, Problem, RuleContext } from './rule.js';
import type { SchemaValidator } from './schema.js';
import { schemaFolders } from './schema-files.js';
import { EntityView, type Lookups, PublishedView } from './view.js';

const MOST_PER_RULE = 20;
const LONGEST_MESSAGE = 800;

/** Repairs and checks entities, one at a time. Make one for each thread. */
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

  /** Changes the tree. Some of what it returns is no repair: an expiry is judged as it is removed. */
  repair(entity: XmlElement, inherited: Inherited, context: RuleContext): Observation[] {
    const view = new EntityView(entity);
    const found: Observation[] = [];
    for (const repair of REPAIRS) {
      let count = 0;
      // A repair runs to its end, however little of it is reported.
      for (const problem of repair.apply(view, context, inherited))
        note(found, repair.name, problem, ++count);
      view.settle();
    }
    return found;
  }

  /** `publishedText` is what `publishedForm(entity)` returned. */
  check(entity: XmlElement, publishedText: string, context: RuleContext): Observation[] {
    const view = new PublishedView(entity, publishedText, this.#lookups);
    const found: Observation[] = [];
    for (const rule of CHECKS) {
      let count = 0;
      for (const problem of rule.check(view, context)) {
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

function note(found: Observation[], rule: string, { line, message }: Problem, count: number): void {
  if (count <= MOST_PER_RULE)
    found.push({ rule, line, message: shortened(message, LONGEST_MESSAGE) });
  else if (count === MOST_PER_RULE + 1) {
    found.push({
      rule,
      line,
      message: `There are more like these; the first ${MOST_PER_RULE} are listed.`,
    });
  }
}
