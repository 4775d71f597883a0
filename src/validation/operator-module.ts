import { pathToFileURL } from 'node:url';
import { messageOf, UsageError } from '../base/errors.js';
import { addEntityAttribute, removeEntityAttribute } from '../edits/attribute-edits.js';
import type { AttributePattern } from '../formats/findings.js';
import type { EntityAttribute } from '../metadata/entity.js';
import { type EntitySummary, summarise } from '../metadata/summary.js';
import { RULES } from '../rules/catalogue.js';
import type { Observation, RuleDescription } from '../rules/rule.js';
import { NS } from '../xml/namespaces.js';
import { attributeOf, textOf, walk, type XmlElement } from '../xml/tree.js';
import { publishedTextOf } from './published-text.js';

/** An entity as an operator's own rule or edit sees it. */
export interface OperatorEntity extends Omit<EntitySummary, 'digest'> {
  /** The name of the source that it came from. */
  readonly source: string;
  /** Its XML. An edit may change it; the result is checked like any other entity. */
  readonly element: XmlElement;
  /** The elements with a name such as 'md:ContactPerson', at any depth. Prefixes are the published ones. */
  find(name: string, within?: XmlElement): XmlElement[];
  text(element: XmlElement): string;
  attribute(element: XmlElement, name: string): string | undefined;
}

export interface EditableEntity extends OperatorEntity {
  addAttribute(attribute: EntityAttribute): void;
  removeAttribute(pattern: AttributePattern): void;
}

export interface OperatorRule {
  readonly name: string;
  /** E is an error; S is one under the strict profile; W is advice. */
  readonly level: 'E' | 'S' | 'W';
  readonly summary?: string;
  /** Returns or yields a message for each problem, or the element at fault with its message. */
  check(
    entity: OperatorEntity,
  ): Iterable<string | { readonly element: XmlElement; readonly message: string }> | undefined;
}

export interface OperatorEdit {
  readonly name: string;
  apply(entity: EditableEntity): void;
}

/** An operator's own rules and edits. A module that fails stops the build: its rule might have kept an entity out. */
export class OperatorModule {
  readonly #path: string;
  readonly #rules: readonly OperatorRule[];
  readonly #edits: readonly OperatorEdit[];

  static async load(path: string): Promise<OperatorModule> {
    const exported = await import(pathToFileURL(path).href).catch((cause) => {
      throw fault(path, `could not be loaded: ${messageOf(cause)}`, cause);
    });
    return new OperatorModule(
      path,
      exported.rules ?? exported.default?.rules ?? [],
      exported.edits ?? exported.default?.edits ?? [],
    );
  }

  private constructor(
    path: string,
    rules: readonly OperatorRule[],
    edits: readonly OperatorEdit[],
  ) {
    if (!Array.isArray(rules) || !Array.isArray(edits) || rules.length + edits.length === 0) {
      throw fault(path, 'must export a list named rules, or one named edits');
    }
    const names = new Set(RULES.keys());
    for (const rule of rules) {
      if (
        typeof rule?.name !== 'string' ||
        !['E', 'S', 'W'].includes(rule.level) ||
        typeof rule.check !== 'function'
      ) {
        throw fault(path, 'has a rule without a name, a level (E, S or W) and a function check');
      }
      if (names.size === names.add(rule.name).size)
        throw fault(path, `has a rule named ${rule.name}, and that name is taken`);
    }
    if (
      !edits.every((edit) => typeof edit?.name === 'string' && typeof edit.apply === 'function')
    ) {
      throw fault(path, 'has an edit without a name and a function apply');
    }
    this.#path = path;
    this.#rules = rules;
    this.#edits = edits;
  }

  descriptions(): RuleDescription[] {
    return this.#rules.map(({ name, level, summary }) => ({
      name,
      level,
      summary: summary ?? name,
      basis: "The operator's own",
    }));
  }

  /** Says whether the edits changed the entity's published text. */
  edit(element: XmlElement, source: string): boolean {
    if (this.#edits.length === 0) return false;
    const before = publishedTextOf(element);
    for (const edit of this.#edits) {
      const entity: EditableEntity = {
        ...present(element, source),
        addAttribute: (attribute) => addEntityAttribute(element, attribute),
        removeAttribute: (pattern) => removeEntityAttribute(element, pattern),
      };
      this.#guarded(edit.name, entity, () => edit.apply(entity));
    }
    return publishedTextOf(element) !== before;
  }

  check(element: XmlElement, source: string): Observation[] {
    const entity = present(element, source);
    return this.#rules.flatMap((rule) =>
      this.#guarded(rule.name, entity, () => {
        const found = rule.check(entity) ?? [];
        return (typeof found === 'string' ? [found] : [...found]).map((problem) =>
          typeof problem === 'string'
            ? { rule: rule.name, line: element.line, message: problem }
            : { rule: rule.name, line: problem.element.line, message: String(problem.message) },
        );
      }),
    );
  }

  #guarded<T>(name: string, { entityID }: OperatorEntity, call: () => T): T {
    try {
      const result = call();
      if (!(result instanceof Promise)) return result;
      result.catch(() => {});
      throw new TypeError('it must not be asynchronous');
    } catch (cause) {
      throw fault(this.#path, `failed in ${name} on ${entityID}: ${messageOf(cause)}`, cause);
    }
  }
}

function fault(path: string, problem: string, cause?: unknown): UsageError {
  return new UsageError('bad-module', `The module ${path} ${problem}. Correct the module.`, {
    cause,
  });
}

function present(element: XmlElement, source: string): OperatorEntity {
  return {
    ...summarise(element, ''),
    source,
    element,
    find(name, within = element) {
      const { uri, local } = resolved(name);
      const found: XmlElement[] = [];
      walk(within, (inner) => {
        if (inner.uri === uri && inner.local === local) found.push(inner);
      });
      return found;
    },
    text: textOf,
    attribute(holder, name) {
      const { uri, local } = resolved(name);
      return attributeOf(holder, local, uri);
    },
  };
}

function resolved(name: string): { uri: string; local: string } {
  const [prefix = '', local] = name.split(':');
  if (local === undefined) return { uri: '', local: prefix };
  if (!Object.hasOwn(NS, prefix))
    throw new RangeError(`the prefix of ${name} is none of ${Object.keys(NS).join(', ')}`);
  return { uri: NS[prefix as keyof typeof NS], local };
}
