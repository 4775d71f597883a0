import { hash } from 'node:crypto';
import { type Content, type Html, html } from './html.js';
import { type List, listMarkup } from './list.js';
import { SCRIPT } from './script.js';
import { STYLE } from './style.js';

export interface Section {
  readonly id: string;
  readonly heading: string;
  /** A sentence or two under the heading. */
  readonly lead?: Content;
  readonly body?: Html;
  readonly list?: List;
}

interface Page {
  readonly kind: 'Signing request' | 'Uptake' | 'Federation metadata';
  readonly publisher: string;
  readonly subtitle: Html;
  readonly overview: Html;
  readonly sections: readonly Section[];
  readonly footer: Html;
}

/** The whole document, in pieces. Its policy lets nothing run or load but its own script and style. */
export function* pageMarkup(page: Page): Generator<string> {
  const name = page.publisher.replace(/^https?:\/\/|\/$/g, '');
  yield `<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="${securityPolicy()}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<meta name="format-detection" content="telephone=no, email=no, address=no">
<link rel="icon" href="data:,">
<style>${STYLE}</style>`;
  yield html`<title>${page.kind}: ${name}</title></head><body>
<header><div class="column"><p class="kind">${page.kind}</p><h1>${name}</h1><p class="subtitle">${page.subtitle}</p>
<nav aria-label="Sections">${page.sections.map(({ id, heading }) => html`<a href="#${id}">${heading}</a>`)}</nav>
</div></header>
<main class="column">${page.overview}`.markup;
  for (const { id, heading, lead, body, list } of page.sections) {
    yield html`\n<section id="${id}" aria-labelledby="${id}-heading"><h2 id="${id}-heading">${heading}</h2>`
      .markup;
    yield html`${lead && html`<p class="lead">${lead}</p>`}${body}`.markup;
    if (list) yield* listMarkup(list);
    yield '</section>';
  }
  yield html`</main>\n<footer class="column">${page.footer}</footer>`.markup;
  yield `\n<script>${SCRIPT}</script></body></html>\n`;
}

function securityPolicy(): string {
  return [
    "default-src 'none'",
    `script-src 'sha256-${hash('sha256', SCRIPT, 'base64')}'`,
    `style-src 'sha256-${hash('sha256', STYLE, 'base64')}'`,
    // The empty icon, without which a browser asks the server for one.
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}
