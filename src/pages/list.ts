import { batchesOf } from '../base/pool.js';
import { visible } from '../base/text.js';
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
const ITEMS_PER_LINE = 200;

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
  const strings = new Map<string, number>([['', 0]]);
  const numberOf = (text = ''): number =>
    strings.get(text) ?? strings.set(text, strings.size).size - 1;
  yield* asJsonList(rows, (row) => rowData(row, numberOf));
  yield ',';
  yield* asJsonList(strings.keys(), (text) =>
    visible(text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT)}…` : text),
  );
}

function rowData(row: Row, numberOf: (text?: string) => number): unknown[] {
  const tags: number[][] = [];
  for (const { tone, text } of row.tags ?? []) tags.push([numberOf(text), numberOf(tone)]);
  const data: unknown[] = [numberOf(row.title), numberOf(row.code), numberOf(row.aside), tags];
  if (row.rows) data.push(Array.from(row.rows, (inner) => rowData(inner, numberOf)));
  return data;
}

/** One JSON list, a line at a time. */
function* asJsonList<T>(items: Iterable<T>, dataOf: (item: T) => unknown): Generator<string> {
  let separator = '';
  yield '[';
  for (const batch of batchesOf(items, ITEMS_PER_LINE, () => 1)) {
    // Inside a script element, "</script" and "<!--" are markup whatever the element's type.
    yield separator + JSON.stringify(batch.map(dataOf)).slice(1, -1).replaceAll('<', '\\u003c');
    separator = ',\n';
  }
  yield ']';
}
