import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { messageOf, UsageError } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Observation, RuleDescription } from '../../core/rules/rule.js';
import type { XmlElement } from '../../core/xml/tree.js';
import {
  type EditableEntity,
  editableEntityOf,
  type OperatorEntity,
  operatorEntityOf,
} from './operator-entity.js';
import { publishedTextOf } from './published-text.js';

/**
 * The names that an operator's rule may not have. The list never grows, or an upgrade could stop a
 * module from loading. A rule that shares its name with a later built-in one shares its settings.
 */
const RESERVED_RULE_NAMES: readonly string[] = `
  aa-soap-missing algorithm-placement algorithm-unknown algorithm-weak assertion-removed
  attributes-inherited binding-unsuited blank-name blank-value canonical-form
  carriage-return-removed category-anonymous category-code-of-conduct-1 category-code-of-conduct-2
  category-personalized category-pseudonymous category-research-and-scholarship category-role
  certificate-expiry certificate-refolded comment-removed compromised-key-removed contact-missing
  denied-attribute-removed disco-hints-placement display-name-line-break display-name-missing
  display-name-shared document-attribute-removed duplicate-entity-id duplicate-settled
  empty-container-removed empty-value encryption-method-on-signing-key endpoint-https endpoint-url
  entity-attribute-format entity-attributes-placement entity-dropped entity-expired
  entity-expires-early entity-id-length entity-id-missing entity-id-scheme entity-id-sha1
  entity-id-white-space entity-limits extension-binding extension-removed geolocation-hint
  holder-of-key-binding idp-binding-repeated idp-error-url-missing idp-logout-missing
  idp-redirect-missing idp-scope-missing index-repeated ip-hint key-ambiguous
  key-authority-removed key-compromised key-exponent key-hint-removed key-missing key-roca
  key-shared key-size key-type key-unreadable language-repeated logo-empty logo-missing
  logo-removed logo-unreadable mailto-added mdrpi-stray mdui-language-repeated mdui-stray
  misplaced-element name-id-format organization-missing pdp-role privacy-statement-missing
  protocol-unlisted protocol-unused publication-info-removed registrar-is-other registrar-is-us
  registrar-unexpected registration-added registration-inherited registration-instant
  registration-missing registration-placement registration-policy-repeated
  requested-attribute-format requested-attribute-name role-descriptor-removed schema scope-domain
  scope-malformed scope-private-suffix scope-regexp scope-regexp-added scope-shared
  signature-removed signing-key-missing sirtfi-contact sirtfi-version source-expired
  source-expires-early sp-encryption-key-missing sp-post-missing sp-signing-key-missing
  string-type-removed subject-id-requirement ui-info-placement unsignable-content url-malformed
  url-scheme value-syntax value-trimmed value-type-removed waiver-expired xml xsi-type`
  .trim()
  .split(/\s+/);

export type { EditableEntity, OperatorEntity };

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

interface ModuleExports {
  readonly rules?: readonly OperatorRule[];
  readonly edits?: readonly OperatorEdit[];
  readonly cacheKey?: unknown;
}

/** An operator's own rules and edits. A module that fails stops the build: its rule might have kept an entity out. */
export class OperatorModule {
  /** Other threads load the same module from here. */
  readonly url: string;
  readonly #path: string;
  readonly #rules: readonly OperatorRule[];
  readonly #edits: readonly OperatorEdit[];
  /** Stands for the module's text and the `cacheKey` that it exports. Undefined if it exports none. */
  readonly cacheKey: string | undefined;

  /** Loads a configuration's module as it is now, though this process may have loaded it before. */
  static async of(configuration: Configuration | undefined): Promise<OperatorModule | undefined> {
    const path = configuration?.module;
    if (path === undefined) return undefined;
    return OperatorModule.at(`${pathToFileURL(path).href}?load=${randomUUID()}`);
  }

  static async at(url: string): Promise<OperatorModule> {
    const path = fileURLToPath(url);
    const load = async () => ({ text: readFileSync(path), exported: await import(url) });
    const { text, exported } = await load().catch((cause) => {
      throw fault(path, `could not be loaded: ${messageOf(cause)}`, cause);
    });
    return new OperatorModule(url, text, { ...exported.default, ...exported });
  }

  private constructor(url: string, text: Buffer, exported: ModuleExports) {
    const path = fileURLToPath(url);
    const { rules = [], edits = [], cacheKey } = exported;
    if (!['undefined', 'string', 'number'].includes(typeof cacheKey))
      throw fault(path, 'exports a cacheKey that is neither a string nor a number');
    if (!Array.isArray(rules) || !Array.isArray(edits) || rules.length + edits.length === 0) {
      throw fault(path, 'must export a list named rules, or one named edits');
    }
    const names = new Set(RESERVED_RULE_NAMES);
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
    this.url = url;
    this.cacheKey = cacheKey === undefined ? undefined : `${sha256(text)} ${cacheKey}`;
    this.#path = path;
    this.#rules = rules;
    this.#edits = edits;
  }

  get hasEdits(): boolean {
    return this.#edits.length > 0;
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
    if (!this.hasEdits) return false;
    const before = publishedTextOf(element);
    for (const edit of this.#edits) {
      const entity = editableEntityOf(element, source);
      this.#guarded(edit.name, entity, () => edit.apply(entity));
    }
    return publishedTextOf(element) !== before;
  }

  check(element: XmlElement, source: string): Observation[] {
    if (this.#rules.length === 0) return [];
    const entity = operatorEntityOf(element, source);
    return this.#rules.flatMap((rule) =>
      this.#guarded(rule.name, entity, () => {
        const found = rule.check(entity) ?? [];
        return (typeof found === 'string' ? [found] : [...found]).map((problem) =>
          typeof problem === 'string'
            ? { rule: rule.name, line: element.line, message: problem }
            : {
                rule: rule.name,
                line: problem.element.line || element.line,
                message: String(problem.message),
              },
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
