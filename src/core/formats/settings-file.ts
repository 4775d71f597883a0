import { dirname, resolve } from 'node:path';
import { type Document, isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml';
import { messageOf, UsageError } from '../base/errors.js';
import { readNamedFile } from '../base/named-files.js';
import { decodeText } from '../base/text.js';
import { type SchemaName, type Violation, violationsOf } from './schema.js';

/** A YAML or JSON file that an operator writes, checked against its schema. Errors name the line. */
export class SettingsFile<T> {
  readonly path: string;
  readonly folder: string;
  readonly value: T;
  readonly #lines = new LineCounter();
  readonly #document: Document;

  constructor(path: string, schema: SchemaName) {
    this.path = path;
    this.folder = dirname(resolve(path));
    const bytes = readNamedFile(
      path,
      schema === 'signer' ? "signer's configuration (-s)" : 'configuration (-c)',
    );
    const text = decodeText(bytes);
    if (text === undefined)
      throw this.#error(
        lineOfFirst('\ufffd', bytes.toString()),
        'this is neither UTF-8 nor UTF-16. Save the file as UTF-8',
      );
    this.#document = parseDocument(text, { lineCounter: this.#lines, prettyErrors: false });
    const [error] = this.#document.errors;
    if (error && text.includes('\u00a0'))
      throw this.#error(
        lineOfFirst('\u00a0', text),
        'not valid YAML: there is a no-break space. Type an ordinary one',
      );
    if (error)
      throw this.#error(this.#lines.linePos(error.pos[0]).line, `not valid YAML: ${error.message}`);
    try {
      this.value = this.#document.toJS();
    } catch (cause) {
      throw this.#error(1, `not valid YAML: ${messageOf(cause)}`);
    }
    const [first, ...more] = violationsOf(schema, this.value);
    if (
      first &&
      violationsOf(schema === 'signer' ? 'configuration' : 'signer', this.value).length === 0
    ) {
      throw this.#error(
        1,
        "this is the other side's configuration: -c takes fedsign.yaml, and -s takes signer.yaml",
      );
    }
    const details = more.map(({ path: at, problem }) => `line ${this.#lineOf(at)}: ${problem}`);
    if (first) throw this.#error(this.#lineOf(first.path), first.problem, details);
  }

  /** An error about the value at `path`. */
  fault(path: Violation['path'], problem: string): UsageError {
    return this.#error(this.#lineOf(path), problem);
  }

  /** Paths are relative to the file. */
  resolve(path: string): string {
    return resolve(this.folder, path);
  }

  resolveAll(paths: string | readonly string[]): string[] {
    return [paths].flat().map((path) => this.resolve(path));
  }

  #error(line: number, problem: string, details: string[] = []): UsageError {
    return new UsageError('bad-configuration', `${this.path}:${line}: ${problem}.`, {
      line,
      details,
    });
  }

  #lineOf(path: Violation['path']): number {
    if (path.length === 0) return 1;
    const parent = this.#document.getIn(path.slice(0, -1), true);
    const key =
      isMap(parent) &&
      parent.items.find((pair) => isScalar(pair.key) && String(pair.key.value) === path.at(-1))
        ?.key;
    const node = key || this.#document.getIn(path, true);
    return isNode(node) && node.range
      ? this.#lines.linePos(node.range[0]).line
      : this.#lineOf(path.slice(0, -1));
  }
}

function lineOfFirst(character: string, text: string): number {
  return text.slice(0, text.indexOf(character)).split('\n').length;
}
