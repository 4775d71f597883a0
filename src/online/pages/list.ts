import { visible } from '../../core/base/text.js';
import { batchesOf } from '../threads/pool.js';
import { html } from './html.js';

export type Tone = 'plain' | 'good' | 'warn' | 'bad' | 'info';

export interface Tag {
  readonly tone: Tone;
  readonly text: string;
}

/** One line of a list. A row with `rows` of its own opens to show them. */
export interface Row {
  readonly title: string;
  /** Set as code under the title: an entityID, or a place in a file. */
  readonly code?: string;
  readonly aside?: string;
  readonly tags?: readonly Tag[];
  readonly rows?: Iterable<Row>;
}

/** A list of any length. It travels as data, and the browser draws only the rows that are asked for. */
export interface List {
  /** What a row at the top is, in the singular and the plural. */
  readonly noun: readonly [string, string];
  readonly searchLabel: string;
  /** Tags to offer as filters. */
  readonly filters: readonly string[];
  /** How many rows are drawn at first. */
  readonly shown: number;
  readonly rows: Iterable<Row>;
}

// Twice the longest entityID. A display name may run to megabytes, and laying that out stalls a browser.
const LONGEST_TEXT = 2048;
const PIECE_LENGTH = 32 * 1024;

/** The list's controls, then its rows as `[title, code, aside, tags, rows]`, then the strings that they number. */
export function* listMarkup(list: List): Generator<string> {
  const filters = list.filters.map(
    (tag) => html`<button type="button" aria-pressed="false">${tag}</button>`,
  );
  yield html`<div class="list card" data-one="${list.noun[0]}" data-many="${list.noun[1]}" data-shown="${list.shown}">
<div class="controls" hidden>
<input type="search" aria-label="${list.searchLabel}" placeholder="${list.searchLabel}" autocomplete="off" spellcheck="false">
<div class="filters" role="group" aria-label="Show only">${filters}</div><p role="status"></p></div>
<div class="results"><noscript><p class="empty">Turn on JavaScript to see this list.</p></noscript></div>
<script type="application/json">[`.markup;
  yield* listData(list.rows);
  yield ']</script></div>';
}

function* listData(rows: Iterable<Row>): Generator<string> {
  const writer = new RowWriter();
  yield* writer.write(rows);
  let separator = `${writer.piece},[`;
  for (const texts of batchesOf(writer.strings.keys(), PIECE_LENGTH, ({ length }) => length)) {
    const shown = texts.map((text) =>
      visible(text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text),
    );
    // Inside a script element, "</script" and "<!--" are markup whatever the element's type.
    yield separator + JSON.stringify(shown).slice(1, -1).replaceAll('<', '\\u003c');
    separator = ',\n';
  }
  yield ']';
}

class RowWriter {
  readonly strings = new Map<string, number>([['', 0]]);
  /** What has been written and not yet yielded. */
  piece = '';

  *write(rows: Iterable<Row>): Generator<string> {
    let separator = '';
    this.piece += '[';
    for (const row of rows) {
      this.piece += `${separator}[${this.#fieldsOf(row)}${row.rows ? ',' : ''}`;
      if (row.rows) yield* this.write(row.rows);
      this.piece += ']';
      separator = ',';
      if (this.piece.length < PIECE_LENGTH) continue;
      yield this.piece;
      this.piece = '';
    }
    this.piece += ']';
  }

  #fieldsOf({ title, code, aside, tags = [] }: Row): string {
    let pairs = '';
    for (const { text, tone } of tags)
      pairs += `${pairs && ','}[${this.#numberOf(text)},${this.#numberOf(tone)}]`;
    return `${this.#numberOf(title)},${this.#numberOf(code)},${this.#numberOf(aside)},[${pairs}]`;
  }

  #numberOf(text = ''): number {
    return this.strings.get(text) ?? this.strings.set(text, this.strings.size).size - 1;
  }
}
