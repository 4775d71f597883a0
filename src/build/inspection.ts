import { Arena } from '../base/arena.js';
import type { Handler } from '../base/pool.js';
import { detached } from '../base/text.js';
import { formatTime, parseTime } from '../base/time.js';
import { type CompromisedKeys, isCompromised } from '../formats/compromised-keys.js';
import type { Configuration, Source } from '../formats/configuration-types.js';
import { EntityFinder, type FoundEntity, type Inherited } from '../metadata/entities.js';
import { certificateFromBase64 } from '../metadata/entity-keys.js';
import { publishedForm } from '../metadata/published-form.js';
import { Examiner } from '../rules/examiner.js';
import type { Observation, RuleContext } from '../rules/rule.js';
import type { Listed } from '../rules/together.js';
import { parseElement } from '../xml/parser.js';
import { readXml } from '../xml/reader.js';
import type { XmlElement } from '../xml/tree.js';
import { applyEdits } from './edits.js';
import { type Batch, type Item, type Unreadable, unreadable } from './intake.js';
import { OperatorModule } from './operator-module.js';
import { type Lengths, pack } from './packed-entity.js';
import { isSelected } from './selection.js';
import { withdrawKeys } from './withdrawal.js';

/** With no configuration, `check` does not know whose entities it is given. */
export type InspectedSource = Omit<Source, 'kind'> & Partial<Pick<Source, 'kind'>>;

export interface InspectionSetup {
  /** `build` removes compromised keys and filters sources; `check` reports on all that it is given. */
  readonly purpose: 'build' | 'check';
  readonly configuration?: Configuration;
  readonly sources: readonly InspectedSource[];
  readonly compromised: CompromisedKeys;
  readonly now: Date;
  readonly validUntil?: Date;
  readonly env: NodeJS.ProcessEnv;
}

/** An entity after repair, with all that the rules saw in it. Nothing has been decided yet. */
export interface Inspected extends Listed {
  readonly file: string;
  readonly observations: readonly Observation[];
  /** The names of the aggregates that select it. */
  readonly aggregates: readonly string[];
  readonly withdrawn: readonly string[];
  readonly withheld: boolean;
  readonly lengths: Lengths;
}

export interface FileProblem extends Observation {
  readonly file: string;
  readonly oneEntity?: boolean;
}

export interface BatchResult {
  readonly source: number;
  readonly entities: readonly Inspected[];
  readonly problems: readonly FileProblem[];
  /** What `pack` made of each entity, in a row. */
  readonly bytes: Uint8Array;
}

export async function createHandler(setup: InspectionSetup): Promise<Handler<Batch, BatchResult>> {
  const path = setup.configuration?.module;
  const module = path === undefined ? undefined : await OperatorModule.load(path);
  const examiner = await Examiner.create(setup.env);
  const bench = { examiner, module, arena: new Arena() };
  return {
    handle: (batch) => new Inspection(setup, bench, batch.source).of(batch.items),
    dispose: () => examiner.dispose(),
  };
}

/** What a thread sets up once. */
interface Bench {
  readonly examiner: Examiner;
  readonly module: OperatorModule | undefined;
  readonly arena: Arena;
}

/** One batch, from text to inspected entities. */
class Inspection {
  readonly #setup: InspectionSetup;
  readonly #examiner: Examiner;
  readonly #module: OperatorModule | undefined;
  readonly #arena: Arena;
  readonly #index: number;
  readonly #source: InspectedSource;
  readonly #context: RuleContext;
  readonly #entities: Inspected[] = [];
  readonly #problems: FileProblem[] = [];

  constructor(setup: InspectionSetup, { examiner, module, arena }: Bench, index: number) {
    const { configuration, compromised, now, validUntil } = setup;
    this.#setup = setup;
    this.#examiner = examiner;
    this.#module = module;
    this.#arena = arena;
    this.#index = index;
    this.#source = setup.sources[index] as InspectedSource;
    const { kind, registrars, denyAttributes } = this.#source;
    this.#context = {
      now,
      validUntil,
      kind,
      registrars,
      denyAttributes,
      publisher: configuration?.publisher,
      extensions: configuration?.extensions,
      isCompromised: (key) => isCompromised(compromised, key),
    };
  }

  async of(items: readonly Item[]): Promise<BatchResult> {
    for (const item of items) {
      const { file } = item;
      if (item.kind === 'file')
        await this.#readFile(Buffer.from(item.bytes.buffer, item.bytes.byteOffset, item.bytes.length), file);
      else if (item.kind === 'expiry') this.#checkExpiry(item.validUntil, file);
      else if (item.kind === 'unreadable') this.#noteUnreadable(item.problem, file);
      else this.#inspect(parseElement(item.text, { name: file, ...item.setting }), item.setting.inherited, file);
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
    const repairs = this.#examiner.repair(entity, inherited, this.#context);
    if (purpose === 'build' && !isSelected(this.#source, entity, name)) return;
    applyEdits(entity, name, configuration?.edits ?? []);
    this.#module?.edit(entity, name);
    const withdrawal = withdrawKeys(entity, purpose === 'build' ? compromised : new Set());
    const { text } = publishedForm(entity);
    const checks = withdrawal.withheld
      ? []
      : [
          ...repairs,
          ...this.#examiner.check(entity, text, this.#context),
          ...(this.#module?.check(entity, name) ?? []),
        ];
    const { summary, lengths } = pack(
      entity,
      text,
      configuration?.discovery ?? false,
      this.#arena,
      (base64) => this.#examiner.keys.remembered(base64) ?? certificateFromBase64(base64),
    );
    // A string sliced from the file's text would keep all of that alive.
    this.#entities.push({
      entityID: detached(summary.entityID),
      file,
      line: entity.line,
      name: summary.name && detached(summary.name),
      registrar: summary.registrar,
      roles: summary.roles,
      keys: [...new Set(summary.keys.filter((key) => !key.unreadable).map(({ fingerprint }) => fingerprint))],
      scopes: [...new Set(summary.scopes.map(({ value }) => value))].map(detached),
      observations: [...checks, ...withdrawal.observations],
      aggregates: (configuration?.aggregates ?? [])
        .filter((aggregate) => isSelected(aggregate, entity, name))
        .map((one) => one.name),
      withdrawn: withdrawal.keys,
      withheld: withdrawal.withheld,
      lengths,
    });
  }

  #noteUnreadable(problem: Unreadable, file: string): void {
    this.#problems.push({ rule: 'xml', file, ...problem });
  }

  #checkExpiry(written: string, file: string): void {
    const { now, validUntil: ours, kind } = this.#context;
    const expiry = parseTime(written);
    const note = (rule: string, message: string): void => void this.#problems.push({ rule, file, line: 1, message });
    if (!expiry || expiry <= now)
      note('source-expired', `The file's validUntil (${written}) has passed, or is no time. Fetch a fresh copy.`);
    else if (kind === 'import' && ours && expiry < ours) {
      note(
        'source-expires-early',
        `The file expires at ${formatTime(expiry)}, and its entities are published until ${formatTime(ours)}.`,
      );
    }
  }
}
