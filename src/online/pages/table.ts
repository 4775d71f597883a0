import { type Content, figure, type Html, html } from './html.js';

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
