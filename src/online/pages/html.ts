import { counted, visible } from '../../core/base/text.js';
import { formatTime } from '../../core/base/time.js';

export interface Column<Item> {
  readonly label: string;
  /** A number is set to the right, with separators. */
  cell(item: Item): Content;
}

/** A short table whose first column names the row. Each cell carries its label, for screens too narrow for columns. */
export function table<Item>(items: readonly Item[], columns: readonly Column<Item>[]): Html {
  const headings = columns.map(({ label, cell }) => {
    const numeric = items.some((item) => typeof cell(item) === 'number');
    return html`<th scope="col"${numeric && html` class="number"`}>${label}</th>`;
  });
  const rows = items.map((item) => {
    const cells = columns.map(({ label, cell }, index) => {
      const value = cell(item);
      if (index === 0) return html`<th scope="row">${value}</th>`;
      if (typeof value === 'number')
        return html`<td class="number" data-label="${label}">${figure(value)}</td>`;
      return html`<td data-label="${label}">${value}</td>`;
    });
    return html`<tr>${cells}</tr>`;
  });
  return html`<div class="card"><table><thead><tr>${headings}</tr></thead><tbody>${rows}</tbody></table></div>`;
}

/** Markup that we wrote. Any other value that goes into a page is escaped. */
export class Html {
  readonly markup: string;

  constructor(markup: string) {
    this.markup = markup;
  }
}

export type Content = Html | string | number | false | undefined | readonly Content[];

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** A template whose values become text, safe between tags and inside a quoted attribute. */
export function html(template: TemplateStringsArray, ...values: readonly Content[]): Html {
  return new Html(template.map((markup, index) => markup + markupOf(values[index])).join(''));
}

function markupOf(content: Content): string {
  if (content === false || content === undefined) return '';
  if (content instanceof Html) return content.markup;
  if (typeof content === 'object') return content.map(markupOf).join('');
  return visible(String(content)).replace(
    /[&<>"']/g,
    (character) => `&#${character.charCodeAt(0)};`,
  );
}

/** "5,000". */
export function figure(count: number): string {
  return counted(count, '', '').trim();
}

/** "1 Jun 2027", in UTC. Text that is no time is returned as it is. */
export function day(time: string): string {
  const date = new Date(time);
  if (Number.isNaN(date.getTime())) return time;
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
}

/** "12:00 UTC". */
export function hour(time: string): string {
  return `${formatTime(time).slice(-9, -4)} UTC`;
}

/** "1 Jun 2027, 12:00 UTC". */
export function moment(time: string): string {
  return `${day(time)}, ${hour(time)}`;
}

/** Set in groups for the eye, with no spaces, so that it is found and copied as the commands print it. */
export function digits(hexadecimal: string): Html {
  const groups = hexadecimal.match(/.{1,8}/g) ?? [];
  return html`<code class="digits">${groups.map((group) => html`<span>${group}</span>`)}</code>`;
}

/** A link to a file beside the page. Encoding keeps a name from becoming a scheme or a query. */
export function fileLink(path: string, label: string = path): Html {
  return html`<a href="${path.split('/').filter(Boolean).map(encodeURIComponent).join('/')}">${label}</a>`;
}

/** One of the figures at the top of a page. */
export function tile(label: string, value: string, note: Content): Html {
  return html`<div><dt>${label}</dt><dd class="value">${value}</dd><dd>${note}</dd></div>`;
}
