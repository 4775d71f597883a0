import { Arena } from '../base/arena.js';
import type { Handler } from '../base/pool.js';
import { detached } from '../base/text.js';
import { formatTime, parseTime } from '../base/time.js';
import { applyEdits } from '../edits/attribute-edits.js';
import { removeCompromisedKeys } from '../edits/key-removal.js';
import { isSelected } from '../edits/selection.js';
import { type CompromisedKeys, isCompromised } from '../formats/compromised-keys.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import { EntityFinder, type FoundEntity, type Inherited } from '../metadata/entities.js';
import { certificateFromBase64 } from '../metadata/entity-keys.js';
import { publishedForm } from '../metadata/published-form.js';
import { ruleContextOf } from '../rules/configured.js';
import type { EntityClaims } from '../rules/cross-entity.js';
import { repairEntity } from '../rules/repair.js';
import { repairSettingsOf } from '../rules/repair-settings.js';
import type { Observation, RuleContext } from '../rules/rule.js';
import { RuleRunner } from '../rules/rule-runner.js';
import { type Batch, type SourceInput, type Unreadable, unreadable } from '../sources/inputs.js';
import { parseElement } from '../xml/parser.js';
import { readXml } from '../xml/reader.js';
import type { XmlElement } from '../xml/tree.js';
import { OperatorModule } from './operator-module.js';
import { type Lengths, pack } from './stored-entity.js';

/** With no configuration, `check` does not know whose entities it is given. */
export type SourceSettings = Omit<Source, 'kind'> & Partial<Pick<Source, 'kind'>>;

export interface CheckSetup {
  /** `build` removes compromised keys and filters sources; `check` reports on all that it is given. */
  readonly purpose: 'build' | 'check';
  readonly configuration?: Configuration;
  readonly sources: readonly SourceSettings[];
  readonly compromised: CompromisedKeys;
  readonly now: Date;
  readonly validUntil?: Date;
  readonly env: NodeJS.ProcessEnv;
}

/** An entity after repair, with all that the rules saw in it. Nothing has been decided yet. */
export interface CheckedEntity extends EntityClaims {
  /** The SHA-256 of its published text. */
  readonly digest: string;
  readonly file: string;
  readonly observations: readonly Observation[];
  /** The names of the aggregates that select it. */
  readonly aggregates: readonly string[];
  readonly withdrawn: readonly string[];
  readonly withheld: boolean;
  readonly editedByModule: boolean;
  readonly lengths: Lengths;
}

export interface FileProblem extends Observation {
  readonly file: string;
  readonly oneEntity?: boolean;
}

export interface BatchResult {
  readonly source: number;
  readonly entities: readonly CheckedEntity[];
  readonly problems: readonly FileProblem[];
  /** What `pack` made of each entity, in a row. */
  readonly bytes: Uint8Array;
}

export async function createHandler(setup: CheckSetup): Promise<Handler<Batch, BatchResult>> {
  const path = setup.configuration?.module;
  const module = path === undefined ? undefined : await OperatorModule.load(path);
  const runner = await RuleRunner.create(setup.env);
  const bench = { runner, module, arena: new Arena() };
  return {
    handle: (batch) => new BatchChecker(setup, bench, batch.source).of(batch.inputs),
    dispose: () => runner.dispose(),
  };
}

/** What a thread sets up once. */
interface Bench {
  readonly runner: RuleRunner;
  readonly module: OperatorModule | undefined;
  readonly arena: Arena;
}

/** One batch, from text to inspected entities. */
class BatchChecker {
  readonly #setup: CheckSetup;
  readonly #runner: RuleRunner;
  readonly #module: OperatorModule | undefined;
  readonly #arena: Arena;
  readonly #index: number;
  readonly #source: SourceSettings;
  readonly #context: RuleContext;
  readonly #entities: CheckedEntity[] = [];
  readonly #problems: FileProblem[] = [];

  constructor(setup: CheckSetup, { runner, module, arena }: Bench, index: number) {
    const { configuration, compromised, now, validUntil } = setup;
    this.#setup = setup;
    this.#runner = runner;
    this.#module = module;
    this.#arena = arena;
    this.#index = index;
    this.#source = setup.sources[index] as SourceSettings;
    this.#context = ruleContextOf(configuration, this.#source, {
      now,
      validUntil,
      isCompromised: (key) => isCompromised(compromised, key),
    });
  }

  async of(inputs: readonly SourceInput[]): Promise<BatchResult> {
    for (const input of inputs) {
      const { file } = input;
      if (input.kind === 'file')
        await this.#readFile(
          Buffer.from(input.bytes.buffer, input.bytes.byteOffset, input.bytes.length),
          file,
        );
      else if (input.kind === 'expiry') this.#checkExpiry(input.validUntil, file);
      else if (input.kind === 'unreadable') this.#noteUnreadable(input.problem, file);
      else
        this.#inspect(
          parseElement(input.text, { name: file, ...input.setting }),
          input.setting.inherited,
          file,
        );
    }
    return {
      source: this.#index,
      entities: this.#entities,
      problems: this.#problems,
      bytes: this.#arena.take(),
    };
  }

  async #readFile(bytes: Buffer, file: string): Promise<void> {
    const finder = new EntityFinder(file);
    const found: FoundEntity[] = [];
    try {
      for await (const event of readXml([bytes], { name: file })) {
        const entity = finder.accept(event);
        if (entity) found.push(entity);
      }
    } catch (error) {
      this.#noteUnreadable(unreadable(error, file, bytes), file);
      return;
    }
    for (const { element, inherited } of found) this.#inspect(element, inherited, file);
    if (finder.validUntil !== undefined) this.#checkExpiry(finder.validUntil, file);
  }

  #inspect(entity: XmlElement, inherited: Inherited, file: string): void {
    const { configuration, compromised, purpose } = this.#setup;
    const { name } = this.#source;
    const repairs = repairEntity(
      entity,
      inherited,
      repairSettingsOf(configuration, this.#source),
      this.#context,
    );
    if (purpose === 'build' && !isSelected(this.#source, entity, name)) return;
    applyEdits(entity, name, configuration?.edits ?? []);
    const editedByModule = this.#module?.edit(entity, name) ?? false;
    const removal = removeCompromisedKeys(entity, purpose === 'build' ? compromised : new Set());
    const { text } = publishedForm(entity);
    const checks = removal.withheld
      ? []
      : [
          ...repairs,
          ...this.#runner.check(entity, text, this.#context),
          ...(this.#module?.check(entity, name) ?? []),
        ];
    const { summary, lengths } = pack(
      entity,
      text,
      Boolean(configuration?.discovery),
      this.#arena,
      (base64) => this.#runner.keys.remembered(base64) ?? certificateFromBase64(base64),
    );
    // A string sliced from the file's text would keep all of that alive.
    this.#entities.push({
      entityID: detached(summary.entityID),
      digest: summary.digest,
      file,
      line: entity.line,
      name: summary.name && detached(summary.name),
      registrar: summary.registrar,
      roles: summary.roles,
      keys: [
        ...new Set(
          summary.keys.filter((key) => !key.unreadable).map(({ fingerprint }) => fingerprint),
        ),
      ],
      scopes: [...new Set(summary.scopes.map(({ value }) => value))].map(detached),
      observations: [...checks, ...removal.observations],
      aggregates: (configuration?.aggregates ?? [])
        .filter((aggregate) => isSelected(aggregate, entity, name))
        .map((one) => one.name),
      withdrawn: removal.keys,
      withheld: removal.withheld,
      editedByModule,
      lengths,
    });
  }

  #noteUnreadable(problem: Unreadable, file: string): void {
    this.#problems.push({ rule: 'xml', file, ...problem });
  }

  #checkExpiry(written: string, file: string): void {
    const { now, validUntil: ours, kind } = this.#context;
    const expiry = parseTime(written);
    const note = (rule: string, message: string): void =>
      void this.#problems.push({ rule, file, line: 1, message });
    if (!expiry || expiry <= now)
      note(
        'source-expired',
        `The file's validUntil (${written}) has passed, or is no time. Fetch a fresh copy.`,
      );
    else if (kind === 'import' && ours && expiry < ours) {
      note(
        'source-expires-early',
        `The file expires at ${formatTime(expiry)}, and its entities are published until ${formatTime(ours)}.`,
      );
    }
  }
}
